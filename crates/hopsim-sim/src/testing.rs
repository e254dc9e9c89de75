//! A whole run from a few lines of TOML, for comparing a fast path with its slow twin.

use hopsim_base::Time;
use hopsim_proto::Registry;
use hopsim_world::WorldSpec;
use hopsim_world::trace::Files;

use crate::{FaultSpec, LinkSpec, Run, TrafficSpec, WorldCache};

pub(crate) struct Case<'a> {
    pub(crate) world: &'a str,
    pub(crate) link: &'a str,
    pub(crate) traffic: &'a [&'a str],
    pub(crate) protocol: &'a str,
    pub(crate) millis: u64,
    pub(crate) seed: u64,
}

impl Case<'_> {
    pub(crate) fn run<R>(
        &self,
        adjust: impl FnOnce(&mut LinkSpec),
        simulate: impl FnOnce(&Run<'_>) -> R,
    ) -> R {
        let value = |text: &str| text.parse::<toml::Value>().unwrap();
        let (duration, seed, files) =
            (Time::from_millis(self.millis), self.seed, &mut Files::default());
        let mut link = LinkSpec::read(&value(self.link)).unwrap();
        adjust(&mut link);
        let world = WorldSpec::read(&value(self.world), link.range(), duration, files).unwrap();
        let roster = world.roster(seed);
        let block = |block: &&str| {
            TrafficSpec::read(&value(block), (&world, &roster), &link, duration, files).unwrap()
        };
        let traffic = Vec::from_iter(self.traffic.iter().map(block));
        let (_, protocol) = Registry::default()
            .factory(&value(self.protocol), &link.setting(&world, &roster))
            .unwrap();
        simulate(&Run {
            cache: &WorldCache::new(world.world(seed)),
            link: &link,
            energy: None,
            faults: &FaultSpec::default(),
            traffic: &traffic,
            protocol: &protocol,
            duration,
            warmup: Time::ZERO,
            seed,
        })
    }
}
