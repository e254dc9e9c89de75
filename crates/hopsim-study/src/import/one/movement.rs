//! Movement models, and the map that they use.

use hopsim_world::{InputError, Map, Text};
use toml::{Table, Value};

use super::hosts::{self, Group};
use super::settings::{Optional, Setting, Settings};
use crate::import::draft::{Draft, number, range, table};

const CLUSTER: &str = "ClusterMovement";
const EXTERNAL: &str = "ExternalMovement";
/// Each class, with hopsim's model.
const MODELS: [(&str, &str); 11] = [
    ("ShortestPathMapBasedMovement", "map-shortest-path"),
    ("MapBasedMovement", "map-walk"),
    ("MapRouteMovement", "map-route"),
    // Without WorkingDayMovement's passengers, these two are no more than their parents.
    ("BusMovement", "map-route"),
    ("CarMovement", "map-shortest-path"),
    ("RandomWaypoint", "random-waypoint"),
    (CLUSTER, "random-waypoint"),
    ("RandomWalk", "random-walk"),
    ("RandomDirection", "random-direction"),
    ("StationaryMovement", "static"),
    (EXTERNAL, "file"),
];
/// The longest leg of The ONE's RandomWalk, in metres.
const LONGEST_LEG: i64 = 50;

fn model(group: &Group<'_, '_>) -> Option<&'static str> {
    let class = group.keys.need("movementModel")?.text;
    MODELS.iter().find(|model| model.0 == class).map(|model| model.1)
}

pub(super) fn world(
    settings: &Settings<'_>,
    groups: &[Group<'_, '_>],
    draft: &mut Draft,
) -> Result<(), InputError> {
    let (common, models) =
        (settings.section("MovementModel"), Vec::from_iter(groups.iter().map(model)));
    draft.set("world.nodes", hosts::count(groups) as i64);
    if models.contains(&Some("file")) {
        return external(settings, groups, draft);
    }
    if let Some(size) = common.need("worldSize") {
        draft.set("world.area", size.pair()?.map(number).to_vec());
        draft.comes_from("world", size.place);
    }
    // The class that takes an unknown one's place may need the map too.
    if models.iter().flatten().any(|model| model.starts_with("map-"))
        || models.contains(&None) && settings.get("MapBasedMovement.nrofMapFiles").is_some()
    {
        let (map, mut files) = (settings.section("MapBasedMovement"), Vec::new());
        for layer in 1..=map.need("nrofMapFiles").read(Setting::count)?.unwrap_or(0).min(1000) {
            files.extend(map.need(&format!("mapFile{layer}")).read(|file| settings.file(file))?);
        }
        draft.set("world.map", files);
    }
    let warmup = common.get("warmup").read(Setting::number)?.filter(|&warmup| warmup > 0.0);
    if let Some(warmup) = warmup.filter(|_| models.iter().any(|&model| model != Some("static"))) {
        draft.set("world.warmup", number(warmup));
    }
    Ok(())
}

fn external(
    settings: &Settings<'_>,
    groups: &[Group<'_, '_>],
    draft: &mut Draft,
) -> Result<(), InputError> {
    if let Some(class) = groups
        .iter()
        .filter_map(|group| group.keys.get("movementModel"))
        .find(|class| class.text != EXTERNAL)
    {
        let fix = "put all hosts in the movement file, or `hopsim import` those that are and `add` a [[group]]";
        return Err(class
            .place
            .error(format!("hopsim cannot mix {EXTERNAL} with other models"), fix));
    }
    if let Some(file) = settings.section(EXTERNAL).need("file") {
        draft.set("world.file", settings.file(file)?);
        draft.set("world.format", "one-movement");
        draft.set("world.renumber", true);
        draft.comes_from("world", file.place);
    }
    Ok(())
}

pub(super) fn groups(groups: &[Group<'_, '_>], draft: &mut Draft) -> Result<(), InputError> {
    let is_placed = |group| model(group).is_some_and(|model| !model.starts_with("map-"));
    let map_height = if groups.iter().any(is_placed) { map_height(draft)? } else { None };
    // The ONE turns a map upside down, and counts from its top.
    let point =
        |[x, y]: [f64; 2]| vec![number(x), number(map_height.map_or(y, |height| height - y))];
    for group @ Group { keys, path, .. } in groups {
        let (Some(class), key) = (keys.get("movementModel"), format!("{path}.mobility")) else {
            continue;
        };
        draft.comes_from(&key, class.place);
        let within = match model(group) {
            Some("file") => continue,
            Some(_) if class.text == CLUSTER => None,
            Some("static") => keys.need("nodeLocation").read(Setting::pair)?.map(|at| [at, at]),
            _ if is_placed(group) && map_height.is_some() => keys
                .settings
                .get("MovementModel.worldSize")
                .read(Setting::pair)?
                .map(|size| [[0.0; 2], size]),
            Some(_) => None,
            None => {
                draft
                    .refusals
                    .push((key.clone(), class.unknown_class(&MODELS.map(|model| model.0))));
                None
            }
        };
        let mobility = mobility(group, model(group).unwrap_or(class.text), draft)?;
        draft.set(&key, mobility);
        if let Some(corners) = within {
            draft.set(&format!("{path}.within"), corners.map(point).to_vec());
        }
        if class.text == CLUSTER {
            let centre = keys.get("clusterCenter").read(Setting::pair)?.unwrap_or([100.0; 2]);
            let radius = keys.get("clusterRange").read(Setting::number)?.unwrap_or(100.0);
            draft.set(
                &format!("{path}.disk"),
                table([("centre", point(centre).into()), ("radius", number(radius))]),
            );
        }
        if let Some(spans) = keys.get("activeTimes").read(Setting::spans)? {
            draft.set(&format!("{path}.moves"), spans);
        }
    }
    Ok(())
}

fn map_height(draft: &Draft) -> Result<Option<f64>, InputError> {
    let files = draft.document.get("world").and_then(|world| world.get("map")?.as_array());
    let Some(files) = files.filter(|files| (1..=hopsim_world::MAX_LAYERS).contains(&files.len()))
    else {
        return Ok(None);
    };
    let layers = files.iter().filter_map(Value::as_str).map(|file| Text::read(file.as_ref()));
    Ok(Some(
        (Map::read(&layers.collect::<Result<Vec<_>, _>>()?)?.size().y * 1000.0).round() / 1000.0,
    ))
}

fn mobility(
    Group { keys, path, .. }: &Group<'_, '_>,
    model: &str,
    draft: &mut Draft,
) -> Result<Table, InputError> {
    let mut mobility = table([("model", model.into())]);
    let mut add = |key: &str, setting: Option<Setting<'_>>, value: Value| {
        setting
            .inspect(|setting| draft.comes_from(&format!("{path}.mobility.{key}"), setting.place));
        mobility.insert(key.to_owned(), value);
    };
    let speed = keys.get("speed");
    let speeds = speed.read(Setting::pair)?.unwrap_or([1.0; 2]);
    if model == "static" || speeds == [0.0; 2] && !model.starts_with("map-") {
        return Ok(table([("model", "static".into())]));
    }
    add("speed", speed, range(speeds));
    if let Some(pause) = keys.get("waitTime") {
        add("pause", Some(pause), range(pause.pair()?));
    }
    if let Some(layers) = keys.get("okMaps").filter(|_| model.starts_with("map-")) {
        add(
            "layers",
            Some(layers),
            Vec::from_iter(layers.numbers()?.into_iter().map(number)).into(),
        );
    }
    match model {
        "random-walk" => add("distance", None, vec![0, LONGEST_LEG].into()),
        "map-shortest-path" if let Some(pois) = keys.get("pois") => {
            add("points_of_interest", Some(pois), points_of_interest(keys.settings, pois)?)
        }
        "map-route" => {
            if let Some(file) = keys.need("routeFile") {
                add("file", Some(file), keys.settings.file(file)?.into());
            }
            if let Some(kind) = keys.need("routeType") {
                match kind.count()? {
                    1 => {}
                    2 => add("back_and_forth", None, true.into()),
                    _ => {
                        return Err(kind.place.error(
                            "this is no type of route",
                            "give 1 for a circle, or 2 for back and forth",
                        ));
                    }
                }
            }
            if let Some(stop) =
                keys.get("routeFirstStop").filter(|stop| !stop.text.starts_with('-'))
            {
                add("first_stop", Some(stop), number(stop.number()?));
            }
        }
        _ => {}
    }
    Ok(mobility)
}

fn points_of_interest(settings: &Settings<'_>, pois: Setting<'_>) -> Result<Value, InputError> {
    let (numbers, mut list) = (pois.numbers()?, Vec::new());
    let (pairs, []) = numbers.as_chunks::<2>() else {
        return Err(pois.place.error("an index has no probability", "write it as 1, 0.3, 2, 0.1"));
    };
    for &[index, chance] in pairs {
        let file = settings
            .section("PointsOfInterest")
            .need(&format!("poiFile{index}"))
            .read(|file| settings.file(file))?;
        list.extend(file.map(|file| table([("file", file.into()), ("p", number(chance))])));
    }
    Ok(list.into())
}
