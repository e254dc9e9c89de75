//! The radios on real ground, where each pair's loss is that of its own path.

use std::sync::Arc;

use hopsim_base::params::{Invalid, ensure};
use hopsim_base::{NodeId, Time, parallel};
use hopsim_world::{Profile, World, WorldSpec};

use super::{Antenna, Power, Radio, RadioDefaults, Sensing, Span};
use crate::phy::ground::{Ground, Site, level_reach};
use crate::phy::itm;
use crate::phy::keys::RadioKeys;
use crate::phy::losses::{Losses, MAX_TERRAIN_NODES};

/// The paths among more nodes than this take long enough to warn of, if each seed has its own.
const QUICK_NODES: usize = 300;

impl Radio {
    /// Puts the nodes of `spec` on the `ground`, once each has its antenna, and checks all their paths.
    pub(crate) fn stand_on(
        &mut self,
        ground: &Ground,
        spec: &WorldSpec,
        warnings: &mut Vec<String>,
    ) -> Result<(), Invalid> {
        self.ground = Some(ground.clone());
        let nodes = spec.names().count();
        let paths = nodes * nodes.saturating_sub(1) / 2;
        if spec.is_traced() {
            return Ok(());
        } else if self.itm.is_none() {
            warnings.push(
                "link.radio.terrain is only drawn, since the path loss is not \"itm\"".to_owned(),
            );
            return Ok(());
        } else if nodes > MAX_TERRAIN_NODES {
            let cause = format!(
                "{nodes} nodes have {paths} paths over the terrain, and the limit is {MAX_TERRAIN_NODES} nodes"
            );
            return Err(Invalid::new(
                cause,
                "cut the list down to one area, or leave out `terrain`",
            ));
        } else if nodes > QUICK_NODES && !spec.is_fixed() {
            warnings.push(format!("each seed places some nodes afresh, and works out up to {paths} paths over the terrain again"));
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let losses =
            spec.fixed().and_then(|world| parallel::with_threads(cores, || self.losses(world)));
        losses.and_then(|losses| losses.gap).map_or(Ok(()), |gap| Err(gap.into()))
    }

    fn site(&self, ground: &Ground, world: &World, node: NodeId) -> Site {
        ground.site(world.position(node, Time::ZERO), self.antenna(node).height)
    }

    /// Those between the nodes of `world`, if terrain decides them.
    pub(crate) fn losses(&self, world: &World) -> Option<Arc<Losses>> {
        let (ground, conditions) = (self.ground.as_ref()?, self.itm.as_ref()?);
        let sites = || Vec::from_iter(world.nodes().map(|node| self.site(ground, world, node)));
        world.trace().is_none().then(|| Losses::among(&sites(), ground, conditions))
    }

    /// One path by itself, and the ground along it if that is known.
    pub(crate) fn inspect(
        &self,
        world: &World,
        ends: [NodeId; 2],
        metres: f64,
    ) -> Result<(Span, Option<Profile>), Invalid> {
        let Some(ground) = &self.ground else { return Ok((Span::Metres(metres), None)) };
        let (sites, mut profile) =
            (ends.map(|node| self.site(ground, world, node)), Profile::default());
        let prediction =
            self.itm.map(|conditions| ground.predict(&conditions, sites, &mut profile));
        ground.trace(sites, &mut profile);
        match profile.gap {
            Some(gap) => Err(gap.into()),
            None => Ok((prediction.map_or(Span::Metres(metres), Span::Terrain), Some(profile))),
        }
    }

    /// The earth's radius as the terrain model takes it along `profile`, if that is the path loss.
    pub(crate) fn effective_radius(&self, profile: &Profile) -> Option<f64> {
        Some(itm::effective_radius(self.itm.as_ref()?, &profile.heights))
    }

    /// The range of two usual nodes on level ground, if terrain decides the real ones.
    pub(crate) fn level_range(&self) -> Option<f64> {
        let Antenna { power, gain, height } = self.usual;
        let budget = power + 2.0 * gain - self.sensitivity - self.loss.extra_db;
        Some(level_reach(self.itm.as_ref()?, height, budget))
    }
}

pub(super) fn check_itm(keys: &RadioKeys, link: &RadioDefaults) -> Result<(), Invalid> {
    ensure(
        (2e7..=2e10).contains(&link.frequency),
        "frequency",
        "from 20 MHz to 20 GHz over terrain",
    )?;
    match (link.power, link.sensing) {
        _ if keys.terrain.is_none() => {
            let fix = "give `link.radio.terrain` an elevation file, or a folder of them";
            Err(Invalid::new("the path loss \"itm\" needs terrain", fix))
        }
        _ if keys.range.is_some() => Err(no_range().at("range").at("radio")),
        (Power::ForRange(_), _) => Err(no_range().at("range")),
        (_, Sensing::AtRange(_)) => Err(no_range().at("sense_range")),
        _ => Ok(()),
    }
}

pub(super) fn no_range() -> Invalid {
    Invalid::new(
        "over terrain, no one distance is the range",
        "give powers and levels in dBm instead",
    )
}
