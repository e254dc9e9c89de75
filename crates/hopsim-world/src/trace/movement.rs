use hopsim_base::{Rect, Time};

use crate::{IdMap, Text, Waypoint, World};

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
}

impl Movement {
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
        Self { names, world, moves, last_command, origin }
    }
}

/// A warning if so many `heights` are not zero.
pub(super) fn flattened(text: &Text, heights: usize) -> Option<String> {
    let name = text.name();
    (heights > 0).then(|| {
        format!("{name}: {heights} heights are not 0; hopsim's world is flat, so they are ignored")
    })
}
