//! Turns a `[[traffic]]` block into templates for its flows.

use hopsim_base::params::{Invalid, ensure, read, refuse, split_tag};
use hopsim_base::units::{Between, BitRate, Bytes};
use hopsim_base::{NodeId, Roster, Time};
use hopsim_world::WorldSpec;
use hopsim_world::trace::{Files, LoadError};
use toml::Value;

use super::flow::{ArrivalProcess, Endpoints, Gap, Shape};
use super::keys::{
    AllPairsKeys, BroadcastKeys, CbrKeys, Common, KINDS, MessagesKeys, OnOffKeys, PoissonKeys,
};
use super::on_off::OnOff;
use super::{EndpointChoice, FlowTemplate, TrafficSpec, one};
use crate::link::LinkSpec;

const MAX_MESSAGES: u64 = 100_000_000;
/// The payload where a kind's default would not fit a frame.
const SHORT_MESSAGE: u64 = 40;

/// Reads blocks, and checks them against the world and the link.
pub(super) struct BlockReader<'a> {
    pub(super) world: &'a WorldSpec,
    pub(super) roster: &'a Roster,
    pub(super) link: &'a LinkSpec,
}

impl TrafficSpec {
    /// Reads a block, for a run in `world` over `link` that lasts until `end`.
    pub fn read(
        block: &Value,
        (world, roster): (&WorldSpec, &Roster),
        link: &LinkSpec,
        end: Time,
        files: &mut Files,
    ) -> Result<Self, LoadError> {
        let reader = BlockReader { world, roster, link };
        let templates = match block.get("file") {
            Some(_) => reader.file(&read(block)?, files)?,
            None => reader.generated(block, end, &mut files.warnings)?,
        };
        let messages = templates.iter().map(|template| match &template.endpoints {
            EndpointChoice::Known(Endpoints::Trace(messages)) => {
                messages.partition_point(|message| message.time < end) as u64
            }
            EndpointChoice::RandomPairs(flows) => {
                reader.messages_of(template, end).saturating_mul(*flows)
            }
            _ => reader.messages_of(template, end),
        });
        match messages.fold(0, u64::saturating_add) {
            0 => files
                .warnings
                .push(format!("a [[traffic]] block sends nothing before the run ends at {end}")),
            1..=MAX_MESSAGES => {}
            messages => {
                let cause = format!(
                    "this makes {messages} messages a run, and the limit is {MAX_MESSAGES}"
                );
                return Err(
                    Invalid::new(cause, "send less often, or give a shorter `duration`").into()
                );
            }
        }
        Ok(Self(templates))
    }
}

impl BlockReader<'_> {
    fn generated(
        &self,
        block: &Value,
        end: Time,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<FlowTemplate>, Invalid> {
        let (kind, keys) = split_tag(block, "kind", &KINDS.map(|kind| kind.0))
            .map_err(|error| error.or_keys(&["file"]))?;
        if kind != "broadcast" && self.world.names().count() < 2 {
            return Err(Invalid::new("the world has only one node", "add nodes"));
        }
        let keys = keys.into();
        match kind.as_str() {
            "cbr" => self.cbr(read(&keys)?),
            "on-off" => self.on_off(read(&keys)?),
            "ftp" => self.ftp(read(&keys)?),
            "poisson" => self.poisson(read(&keys)?),
            "messages" => self.messages(read(&keys)?, end, warnings).map(|template| vec![template]),
            "all-pairs" => self.all_pairs(read(&keys)?).map(|template| vec![template]),
            _ => self.broadcast(read(&keys)?),
        }
    }

    fn size(&self, common: Common, default_size: u64) -> Result<Between<u32>, Invalid> {
        let most = self.link.max_size();
        let size = if default_size > most.into() { SHORT_MESSAGE } else { default_size };
        let Between { low, high } = common.size.unwrap_or(Between::exactly(Bytes(size)));
        ensure(
            low.0 >= 1 && high.0 <= most.into(),
            "size",
            &format!("from 1 to {most} bytes on this link"),
        )?;
        Ok(Between { low: low.0 as u32, high: high.0 as u32 })
    }

    pub(super) fn template(
        &self,
        endpoints: EndpointChoice,
        gap: Gap,
        common: Common,
        default_size: u64,
    ) -> Result<FlowTemplate, Invalid> {
        let size = self.size(common, default_size)?;
        let (start, stop) = (common.start.unwrap_or_default(), common.stop.unwrap_or(Time::NEVER));
        let arrivals = ArrivalProcess {
            gap,
            stop,
            count: common.count.unwrap_or(u64::MAX),
            size,
            priority: common.priority,
            is_paced: false,
        };
        let advances = match gap {
            Gap::Fixed(interval)
            | Gap::Jittered(interval)
            | Gap::Uniform(Between { high: interval, .. }) => interval > Time::ZERO,
            Gap::Exponential(_) => true,
        };
        ensure(
            advances || common.count.is_some(),
            "interval",
            "above 0, unless there is a `count`",
        )?;
        ensure(arrivals.count > 0, "count", "at least 1")?;
        ensure(stop > start.low, "stop", "after `start`")?;
        Ok(FlowTemplate { endpoints, start, arrivals, band: None, shape: None })
    }

    /// Poisson arrivals, where this many `flows` share the `rate`.
    fn poisson_gap(&self, rate: f64, flows: u64) -> Result<Gap, Invalid> {
        let mean = self.link.time_unit().as_secs_f64() / rate;
        ensure(rate > 0.0 && mean >= 1e-8, "rate", "above 0, and at most 100 million a second")?;
        Ok(Gap::Exponential(mean * flows as f64))
    }

    fn interval_or_rate(&self, interval: Option<Time>, rate: Option<f64>) -> Result<Gap, Invalid> {
        let Some(rate) = rate else {
            return Ok(Gap::Fixed(interval.unwrap_or(Time::from_secs(1))));
        };
        refuse(&[("interval", interval.is_some())], "with `rate`")?;
        self.poisson_gap(rate, 1)
    }

    /// About how many messages one flow of `template` makes before `end`.
    fn messages_of(&self, template: &FlowTemplate, end: Time) -> u64 {
        let plain = template.arrivals.messages(template.start.low, end);
        match template.shape {
            None => plain,
            Some(Shape::OnOff(periods)) => (plain as f64 * periods.duty()).ceil() as u64,
            Some(Shape::Tcp(config)) => {
                self.segments(&config, end.min(template.arrivals.stop) - template.start.low)
            }
        }
    }

    /// The time between a flow's messages, which is given in one of two ways.
    fn steady_interval(
        &self,
        interval: Option<Time>,
        bit_rate: Option<BitRate>,
        common: Common,
    ) -> Result<Time, Invalid> {
        let Some(BitRate(rate)) = bit_rate else {
            return interval
                .ok_or_else(|| Invalid::new("`interval` is missing", "add it, or `bit_rate`"));
        };
        refuse(&[("interval", interval.is_some())], "with `bit_rate`")?;
        let Between { low, high } = self.size(common, 512)?;
        let interval = Time::from_secs_f64(f64::from(low + high) * 4.0 / rate);
        ensure(
            rate > 0.0 && interval > Time::ZERO,
            "bit_rate",
            "above 0, with messages at least 1 ns apart",
        )?;
        Ok(interval)
    }

    fn cbr(&self, keys: CbrKeys) -> Result<Vec<FlowTemplate>, Invalid> {
        let interval = self.steady_interval(keys.interval, keys.bit_rate, keys.common())?;
        let gap =
            if keys.random == Some(true) { Gap::Jittered(interval) } else { Gap::Fixed(interval) };
        let start = keys.start.or(Some(Between { low: Time::ZERO, high: interval }));
        let template =
            |endpoints| self.template(endpoints, gap, Common { start, ..keys.common() }, 512);
        self.pairs(&keys.flows)?.into_iter().map(template).collect()
    }

    fn on_off(&self, keys: OnOffKeys) -> Result<Vec<FlowTemplate>, Invalid> {
        let interval = self.steady_interval(keys.interval, keys.bit_rate, keys.common())?;
        ensure(interval > Time::ZERO, "interval", "above 0")?;
        ensure(
            keys.on * 100 >= interval,
            "on",
            "at least a hundredth of the time between messages",
        )?;
        ensure(
            keys.pareto.is_none_or(|shape| (1.01..=1e6).contains(&shape)),
            "pareto",
            "from 1.01 to a million",
        )?;
        let shape = Some(Shape::OnOff(OnOff { on: keys.on, off: keys.off, pareto: keys.pareto }));
        let start = keys.start.or(Some(Between { low: Time::ZERO, high: keys.on + keys.off }));
        let template = |endpoints| {
            let plain = self.template(
                endpoints,
                Gap::Fixed(interval),
                Common { start, ..keys.common() },
                512,
            )?;
            Ok(FlowTemplate { shape, ..plain })
        };
        self.pairs(&keys.flows)?.into_iter().map(template).collect()
    }

    fn poisson(&self, keys: PoissonKeys) -> Result<Vec<FlowTemplate>, Invalid> {
        let everyone = self.node_set("flows", None)?;
        let any = || {
            Ok(vec![EndpointChoice::Known(Endpoints::Between(everyone.clone(), everyone.clone()))])
        };
        let endpoints = keys.flows.as_ref().map_or_else(any, |flows| self.pairs(flows))?;
        let flows = if let [EndpointChoice::RandomPairs(count)] = endpoints[..] {
            count
        } else {
            endpoints.len() as u64
        };
        let gap = self.poisson_gap(keys.rate, flows)?;
        endpoints
            .into_iter()
            .map(|endpoints| self.template(endpoints, gap, keys.common(), 512))
            .collect()
    }

    fn messages(
        &self,
        keys: MessagesKeys,
        end: Time,
        warnings: &mut Vec<String>,
    ) -> Result<FlowTemplate, Invalid> {
        for (key, nodes) in [("sources", &keys.sources), ("destinations", &keys.destinations)] {
            warnings.extend(nodes.as_ref().and_then(|nodes| one::mistaken_range(key, nodes)));
        }
        let sources = self.node_set("sources", keys.sources.as_ref())?;
        let destinations = self.node_set("destinations", keys.destinations.as_ref())?;
        let has_pair =
            sources.len() * destinations.len() > 1 || sources.get(0) != destinations.get(0);
        ensure(has_pair, "destinations", "more than the one source")?;
        let interval = keys.interval.unwrap_or(Between::exactly(Time::from_secs(1)));
        let endpoints =
            EndpointChoice::Known(Endpoints::Between(sources.clone(), destinations.clone()));
        let template = self.template(endpoints, Gap::Uniform(interval), keys.common(), 1000)?;
        match &keys.prefix {
            Some(prefix) if self.messages_of(&template, end) <= MAX_MESSAGES => {
                one::generate(prefix, [&sources, &destinations], interval, template, end)
            }
            _ => Ok(template),
        }
    }

    fn all_pairs(&self, keys: AllPairsKeys) -> Result<FlowTemplate, Invalid> {
        let nodes = self.node_set("nodes", keys.nodes.as_ref())?;
        ensure(nodes.len() > 1, "nodes", "at least two")?;
        let (gap, pairs) =
            (self.interval_or_rate(keys.interval, keys.rate)?, nodes.len() * (nodes.len() - 1));
        let (endpoints, count) = match keys.rate {
            Some(_) => (Endpoints::Between(nodes.clone(), nodes), keys.count),
            None => {
                ensure(
                    keys.count <= Some(pairs),
                    "count",
                    &format!("at most the {pairs} pairs that there are"),
                )?;
                (Endpoints::ShuffledPairs(nodes, Default::default()), keys.count.or(Some(pairs)))
            }
        };
        self.template(
            EndpointChoice::Known(endpoints),
            gap,
            Common { count, ..keys.common() },
            1000,
        )
    }

    fn broadcast(&self, keys: BroadcastKeys) -> Result<Vec<FlowTemplate>, Invalid> {
        let is_band = |[near, far]: [u32; 2]| 1 <= near && near <= far;
        ensure(keys.band.is_none_or(is_band), "band", "[nearest, farthest] in hops, from 1")?;
        let source = |source: &Value| self.source(source).map_err(|error| error.at("source"));
        let (sources, gap) = match keys.period {
            None => (
                vec![source(keys.source.as_ref().unwrap_or(&"random".into()))?],
                self.interval_or_rate(keys.interval, keys.rate)?,
            ),
            Some(period) => {
                refuse(
                    &[("interval", keys.interval.is_some()), ("rate", keys.rate.is_some())],
                    "with `period`",
                )?;
                ensure(period > Time::ZERO, "period", "above 0")?;
                let everyone = (0..self.world.names().count() as u32)
                    .map(|node| EndpointChoice::Known(Endpoints::Fixed(NodeId(node), None)));
                let each = |named| self.each_source(named).map_err(|error| error.at("source"));
                let sources = keys.source.as_ref().map_or_else(|| Ok(everyone.collect()), each)?;
                (sources, Gap::Exponential(period.as_secs_f64()))
            }
        };
        let is_single = keys.rate.is_none() && keys.period.is_none() && keys.stop.is_none();
        let common = Common { count: keys.count.or(is_single.then_some(1)), ..keys.common() };
        let template = |endpoints| {
            let template = self.template(endpoints, gap, common, 64)?;
            Ok(FlowTemplate {
                band: keys.band,
                arrivals: ArrivalProcess {
                    is_paced: keys.paced == Some(true),
                    ..template.arrivals
                },
                ..template
            })
        };
        sources.into_iter().map(template).collect()
    }
}
