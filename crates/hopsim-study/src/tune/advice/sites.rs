//! The places where a new node could stand.

use std::path::Path;

use hopsim_base::{MeshRole, Time};
use hopsim_world::trace::{ListOptions, Trace};
use hopsim_world::{InputError, Text, WorldSpec};
use toml::Table;

/// Each is a world of its own to read and to run.
const MAX_SITES: usize = 500;

pub(super) struct Site {
    pub(super) name: String,
    /// If the file gives it one other than the usual.
    pub(super) role: Option<MeshRole>,
    /// Its `[[world.add]]` block, but for the role.
    pub(super) block: Table,
}

/// Reads a node list of places, to go beside the nodes of `world`.
pub(super) fn read(
    file: &Path,
    world: &WorldSpec,
    warnings: &mut Vec<String>,
) -> Result<Vec<Site>, InputError> {
    let text = Text::read(file)?;
    let options = ListOptions { is_exact: true, ..ListOptions::default() };
    let (_, Trace::Nodes(list)) = Trace::open_with(&text, None, &options, warnings)? else {
        let fix = "give a node list, such as a CSV file with name, latitude, longitude and height";
        return Err(text.error("this file lists no places", fix));
    };
    if list.names.count() > MAX_SITES {
        let cause = format!("the file lists {} places", list.names.count());
        return Err(text.error(cause, format!("list at most {MAX_SITES}")));
    }
    if list.projection.is_some() != world.projection().is_some() {
        let cause = "one of this file and the world's is in degrees, and the other in metres";
        return Err(text.error(cause, "give both x and y, or both latitude and longitude"));
    }
    let sites = list.world.nodes().zip(&list.attributes).map(|(node, listed)| {
        let at = list.world.position(node, Time::ZERO);
        let place = match &list.projection {
            // To a centimetre, which takes off what flattening has added.
            Some(projection) => ["latitude", "longitude"]
                .into_iter()
                .zip(projection.to_degrees(at).map(|angle| (angle * 1e7).round() / 1e7)),
            None => ["x", "y"].into_iter().zip([at.x, at.y]),
        };
        let radio = [("height", listed.height), ("gain", listed.gain), ("power", listed.power)];
        let numbers = place.chain(radio.into_iter().filter_map(|(key, it)| Some((key, it?))));
        let name = listed.name.clone().unwrap_or_else(|| listed.id.to_string());
        let mut block = Table::from_iter([("name".to_owned(), name.as_str().into())]);
        block.extend(numbers.map(|(key, number)| (key.to_owned(), number.into())));
        Site { name, role: Some(listed.role).filter(|role| *role != MeshRole::Client), block }
    });
    Ok(sites.collect())
}
