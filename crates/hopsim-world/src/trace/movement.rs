use hopsim_base::{Rect, Time};

use crate::{IdMap, NodeAttributes, Projection, Text, Waypoint, World};

/// What a movement file holds.
#[derive(Debug)]
pub struct Movement {
    /// The file's ids for the nodes.
    pub names: IdMap,
    /// Their paths.
    pub world: World,
    /// How many commands set a node moving or stop it, or how many positions are listed.
    pub moves: usize,
    /// The time of the last of them.
    pub last_command: Time,
    /// What was taken off every time in the file.
    pub origin: Time,
    /// By node, if the file has names for them.
    pub attributes: Vec<NodeAttributes>,
    /// How positions were flattened, if they were given as latitude and longitude.
    pub projection: Option<Projection>,
}

/// One node of a file that lists positions.
pub(super) struct Track {
    pub(super) node: NodeAttributes,
    /// In order of time, and not empty.
    pub(super) path: Vec<Waypoint>,
    /// When it is present, or nothing if it always is.
    pub(super) spans: Vec<[Time; 2]>,
}

impl Movement {
    /// The same as [`Self::through`], for nodes that may have names and may be absent.
    pub(super) fn along(mut tracks: Vec<Track>, origin: Time) -> Self {
        tracks.sort_by_key(|track| track.node.id.number);
        let names = IdMap::Listed(tracks.iter().map(|track| track.node.id.number).collect());
        let (mut attributes, paths, mut spans): (Vec<_>, Vec<_>, Vec<_>) =
            tracks.into_iter().map(|track| (track.node, track.path, track.spans)).collect();
        if attributes.iter().all(|node| node.id.text.is_none() && node.name.is_none()) {
            attributes.clear();
        }
        let times = spans.iter_mut().flatten().flatten().filter(|time| **time != Time::NEVER);
        times.for_each(|time| *time = *time - origin);
        let movement = Self::through(names, paths, origin);
        Self { world: movement.world.present_during(spans), attributes, ..movement }
    }

    /// Joins each node's positions, which are in order of time, by straight lines.
    ///
    /// A node waits at its first position until its time comes.
    pub(super) fn through(names: IdMap, paths: Vec<Vec<Waypoint>>, origin: Time) -> Self {
        let mut world = World::new(Rect::around(paths.iter().flatten().map(|point| point.at)));
        let (mut moves, mut last_command) = (0, Time::ZERO);
        for mut path in paths {
            moves += path.len();
            path.iter_mut().for_each(|point| point.time = point.time - origin);
            last_command = last_command.max(path[path.len() - 1].time);
            path.insert(0, Waypoint { time: Time::ZERO, ..path[0] });
            path.dedup();
            world.add(&path);
        }
        Self { names, world, moves, last_command, origin, attributes: Vec::new(), projection: None }
    }
}

/// A warning if so many `heights` are not zero.
pub(super) fn flattened(text: &Text, heights: usize) -> Option<String> {
    let name = text.name();
    (heights > 0).then(|| {
        format!("{name}: {heights} heights are not 0; hopsim's world is flat, so they are ignored")
    })
}
