//! Message generators, and files of events.

use hopsim_world::trace::OneEvents;
use hopsim_world::{InputError, Text};

use super::settings::{Optional, Section, Setting, Settings};
use crate::import::draft::{Draft, number, range};

pub(super) const KEYS: [&str; 8] =
    ["class", "interval", "size", "hosts", "tohosts", "prefix", "time", "nrofPreload"];
const GENERATOR: &str = "MessageEventGenerator";

pub(super) struct Events<'s, 'a> {
    generators: Vec<Section<'s, 'a>>,
    files: Vec<(Setting<'a>, String, OneEvents)>,
}

impl<'s, 'a> Events<'s, 'a> {
    pub(super) fn read(settings: &'s Settings<'a>) -> Result<Self, InputError> {
        let (mut generators, mut files) = (Vec::new(), Vec::new());
        for index in 1..=settings
            .section("Events")
            .need("nrof")
            .read(Setting::count)?
            .unwrap_or(0)
            .min(10_000)
        {
            let section = settings.section(format!("Events{index}"));
            // A file takes the place of a generator that the defaults may have left.
            if let Some(setting) = section.get("filePath") {
                let path = settings.file(setting)?;
                files.push((setting, path.clone(), OneEvents::of(&Text::read(path.as_ref())?)));
            } else {
                generators.push(section);
            }
        }
        Ok(Self { generators, files })
    }

    pub(super) fn contacts(&self, has_movement: bool, draft: &mut Draft) -> Result<(), InputError> {
        let mut traces = self.files.iter().filter(|file| file.2.has_contacts);
        match (traces.next(), traces.next()) {
            (Some((setting, ..)), _) if has_movement => {
                let fix = "add `--set Scenario.simulateConnections=false` to use only this file's";
                Err(setting
                    .place
                    .error("hopsim cannot add a file's contacts to those that movement makes", fix))
            }
            (_, Some((setting, ..))) => Err(setting
                .place
                .error("this is a second file of contacts", "put all CONN events in one file")),
            (Some((setting, path, _)), None) => {
                draft.set("world.file", path.as_str());
                draft.comes_from("world", setting.place);
                Ok(())
            }
            (None, _) if has_movement => Ok(()),
            (None, _) => {
                let cause = "no host can ever meet another: connections are not simulated, and no file has CONN events";
                Err(InputError::new(
                    "Scenario.simulateConnections",
                    cause,
                    "set it to true, and give the interfaces a range",
                ))
            }
        }
    }

    pub(super) fn traffic(&self, draft: &mut Draft) -> Result<(), InputError> {
        let mut paths = (0..).map(|index| format!("traffic.{index}"));
        for (keys, path) in self.generators.iter().zip(&mut paths) {
            generator(keys, &path, draft)?;
        }
        for ((setting, file, _), path) in
            self.files.iter().filter(|file| file.2.has_messages).zip(paths)
        {
            draft.set(&format!("{path}.file"), file.as_str());
            draft.comes_from(&path, setting.place);
        }
        Ok(())
    }
}

fn generator(keys: &Section<'_, '_>, path: &str, draft: &mut Draft) -> Result<(), InputError> {
    let at = |key: &str| format!("{path}.{key}");
    draft.set(&at("kind"), "messages");
    let Some(class) = keys.need("class") else { return Ok(()) };
    draft.comes_from(path, class.place);
    if class.text != GENERATOR {
        draft.refusals.push((path.to_owned(), class.unknown_class(&[GENERATOR])));
        return Ok(());
    }
    for key in ["interval", "size"] {
        if let Some(setting) = keys.need(key) {
            draft.set(&at(key), range(setting.whole_range()?));
            draft.comes_from(&at(key), setting.place);
        }
    }
    draft.note(&at("interval"), "The ONE never draws the upper bound of a range");
    let sources = keys.need("hosts");
    for (key, setting) in [("sources", sources), ("destinations", keys.get("tohosts").or(sources))]
    {
        if let Some(setting) = setting {
            let [first, last] = setting.whole_range()?;
            draft.set(&at(key), format!("{first}..{last}"));
            draft.comes_from(&at(key), setting.place);
        }
    }
    if let Some(time) = keys.get("time") {
        ["start", "stop"]
            .into_iter()
            .zip(time.pair()?)
            .for_each(|(key, time)| draft.set(&at(key), number(time)));
        draft.comes_from(&at("stop"), time.place);
    }
    if let Some(prefix) = keys.need("prefix") {
        draft.set(&at("prefix"), prefix.text);
        draft.note(&at("prefix"), "The ONE's very messages; without it, each seed has its own");
    }
    Ok(())
}
