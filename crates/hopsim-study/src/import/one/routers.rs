//! Routers, with their buffers.

use hopsim_world::InputError;
use toml::{Table, Value};

use super::hosts::{self, Group};
use super::settings::{Optional, Setting, Settings};
use crate::import::draft::{Draft, bytes, number};

/// Each class, with hopsim's protocol.
const ROUTERS: [(&str, &str); 6] = [
    ("EpidemicRouter", "epidemic"),
    ("SprayAndWaitRouter", "spray-and-wait"),
    ("ProphetRouter", "prophet"),
    ("MaxPropRouter", "maxprop"),
    ("FirstContactRouter", "first-contact"),
    ("DirectDeliveryRouter", "direct"),
];

pub(super) fn read(
    settings: &Settings<'_>,
    groups: &[Group<'_, '_>],
    draft: &mut Draft,
) -> Result<(), InputError> {
    let classes = Vec::from_iter(groups.iter().filter_map(|group| group.keys.need("router")));
    let Some(&class) = classes.first() else { return Ok(()) };
    let name = ROUTERS.iter().find(|router| router.0 == class.text).map(|router| router.1);
    if let Some(other) = classes.iter().find(|other| other.text != class.text) {
        let cause =
            format!("all hosts must run one router, and an earlier group has {}", class.text);
        let refusal = other.place.error(cause, format!("add `--set {}={}`", other.key, class.text));
        draft.refusals.push(("protocol.0.name".to_owned(), refusal));
    } else if name.is_none() {
        draft.refusals.push((
            "protocol.0.name".to_owned(),
            class.unknown_class(&ROUTERS.map(|router| router.0)),
        ));
    }
    draft.set("protocol.0.name", name.unwrap_or(class.text));
    draft.set("protocol.0.preset", "one");
    draft.comes_from("protocol", class.place);
    let own = settings.section(class.text);
    let parameters = match name.unwrap_or_default() {
        "spray-and-wait" => {
            let mode = own
                .need("binaryMode")
                .read(Setting::switch)?
                .map(|is_binary| if is_binary { "binary" } else { "source" });
            mode.inspect(|&mode| draft.set("protocol.0.mode", mode));
            vec![("copies", own.need("nrofCopies"))]
        }
        "prophet" => vec![
            ("time_unit", own.need("secondsInTimeUnit")),
            ("beta", own.get("beta")),
            ("gamma", own.get("gamma")),
        ],
        "maxprop" => {
            // It has no effect in The ONE either.
            settings.get("MaxProp.probSetMaxSize");
            vec![("alpha", own.get("alpha"))]
        }
        _ => Vec::new(),
    };
    for (key, setting) in parameters.into_iter().filter_map(|(key, setting)| Some((key, setting?)))
    {
        draft.set(&format!("protocol.0.{key}"), number(setting.number()?));
        draft.comes_from(&format!("protocol.0.{key}"), setting.place);
    }
    buffers(groups, draft)
}

/// What most hosts have goes to the protocol, and the rest to their groups.
fn buffers(groups: &[Group<'_, '_>], draft: &mut Draft) -> Result<(), InputError> {
    let all = groups.iter().map(buffer).collect::<Result<Vec<_>, _>>()?;
    for key in ["buffer", "ttl", "shuffle", "drop_delivered"] {
        let values = Vec::from_iter(all.iter().map(|own| own.get(key)));
        // A group cannot take a key away again.
        let usual = hosts::usual(groups, &values).filter(|_| !values.contains(&None));
        usual.inspect(|&value| draft.set(&format!("protocol.0.{key}"), value.clone()));
        for (Group { path, .. }, value) in
            groups.iter().zip(values).filter(|(_, value)| *value != usual)
        {
            let path = if key == "buffer" {
                format!("{path}.buffer")
            } else {
                format!("{path}.protocol.{key}")
            };
            value.inspect(|&value| draft.set(&path, value.clone()));
        }
    }
    Ok(())
}

fn buffer(Group { keys, .. }: &Group<'_, '_>) -> Result<Table, InputError> {
    let is_fifo = |queue: Setting<'_>| match queue.text.to_ascii_uppercase().as_str() {
        "1" | "RANDOM" => Ok(false),
        "2" | "FIFO" => Ok(true),
        _ => Err(queue.place.error("this is no order of sending", "give RANDOM or FIFO")),
    };
    let above_zero = |setting: Setting<'_>| match setting.number()? {
        number if number > 0.0 => Ok(number),
        _ => Err(setting.place.error(
            format!("{} must be above 0", setting.key),
            "correct it, or leave it empty for no limit",
        )),
    };
    let entries = [
        ("buffer", keys.get("bufferSize").read(above_zero)?.map(|size| bytes(size, ""))),
        ("ttl", keys.get("msgTtl").read(above_zero)?.map(|minutes| format!("{minutes}min").into())),
        (
            "shuffle",
            keys.get("sendQueue").read(is_fifo)?.filter(|&is_fifo| is_fifo).map(|_| false.into()),
        ),
        (
            "drop_delivered",
            keys.get("deleteDelivered")
                .read(Setting::switch)?
                .filter(|&drops| drops)
                .map(Value::from),
        ),
    ];
    Ok(entries.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect())
}
