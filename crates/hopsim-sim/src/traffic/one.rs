//! The messages of The ONE's MessageEventGenerator, draw for draw.

use hopsim_base::Time;
use hopsim_base::params::{Invalid, ensure};
use hopsim_base::units::Between;
use hopsim_world::trace::TracedMessage;
use toml::Value;

use super::flow::{ArrivalProcess, Endpoints, Gap, NodeSet};
use super::{EndpointChoice, FlowTemplate};

const SECOND: u64 = 1_000_000_000;

/// `java.util.Random`, whose sequence Java's specification fixes.
struct JavaRandom(u64);

impl JavaRandom {
    const MULTIPLIER: u64 = 0x5_DEEC_E66D;

    /// Seeded with the `hashCode` of `text`.
    fn new(text: &str) -> Self {
        let hash = text
            .encode_utf16()
            .fold(0_i32, |hash, unit| hash.wrapping_mul(31).wrapping_add(unit.into()));
        Self(i64::from(hash) as u64 ^ Self::MULTIPLIER)
    }

    /// `nextInt`, for a `bound` from 1 to below 2³¹.
    fn below(&mut self, bound: u64) -> u64 {
        loop {
            self.0 = self.0.wrapping_mul(Self::MULTIPLIER).wrapping_add(11) % (1 << 48);
            let bits = self.0 >> 17;
            if bound.is_power_of_two() {
                return (bound * bits) >> 31;
            } else if bits - bits % bound + bound <= 1 << 31 {
                return bits % bound;
            }
        }
    }

    /// A range of one value takes no draw.
    fn between(&mut self, low: u64, high: u64) -> u64 {
        if low == high { low } else { low + self.below(high - low + 1) }
    }
}

/// `template` with the messages that it has until `end` under this `prefix`.
pub(super) fn generate(
    prefix: &str,
    [sources, destinations]: [&NodeSet; 2],
    interval: Between<Time>,
    template: FlowTemplate,
    end: Time,
) -> Result<FlowTemplate, Invalid> {
    let [low, high] = [interval.low, interval.high].map(Time::as_nanos);
    ensure(
        low % SECOND + high % SECOND == 0 && high / SECOND < 1 << 31,
        "interval",
        "whole seconds, with `prefix`",
    )?;
    ensure(template.start.low == template.start.high, "start", "one time, with `prefix`")?;
    let ArrivalProcess { stop, count, size, priority, .. } = template.arrivals;
    let (mut random, mut time, mut messages) =
        (JavaRandom::new(prefix), template.start.low, Vec::new());
    loop {
        time += Time::from_secs(random.between(low / SECOND, high / SECOND));
        if time > stop || time >= end || messages.len() as u64 == count {
            break;
        }
        let source = sources.get(random.below(sources.len()));
        let mut draw = || destinations.get(random.below(destinations.len()));
        // The ONE would draw for ever if the source were the only destination.
        let has_other = destinations.len() > 1 || destinations.get(0) != source;
        let destination =
            has_other.then(|| std::iter::repeat_with(&mut draw).find(|&to| to != source)).flatten();
        let size = random.between(size.low.into(), size.high.into()) as u32;
        messages.extend(destination.map(|_| TracedMessage {
            time,
            source,
            destination,
            size,
            priority,
        }));
    }
    let arrivals = ArrivalProcess {
        gap: Gap::Fixed(Time::ZERO),
        stop: Time::NEVER,
        count: messages.len() as u64,
        ..template.arrivals
    };
    Ok(FlowTemplate {
        endpoints: EndpointChoice::Known(Endpoints::Trace(messages.into())),
        arrivals,
        ..template
    })
}

/// A warning if `nodes` look like one of The ONE's ranges of hosts.
pub(super) fn mistaken_range(key: &str, nodes: &Value) -> Option<String> {
    let &[Value::Integer(first), Value::Integer(last)] = &nodes.as_array()?[..] else {
        return None;
    };
    (first < last).then(|| {
        format!(
            "{key} = [{first}, {last}] is two nodes; The ONE's {first},{last} is \"{first}..{}\" here, and [{last}, {first}] is the two without this warning",
            last - 1
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_generator_draws_as_java_does() {
        // From `new Random("M".hashCode())` on OpenJDK 17.
        let mut random = JavaRandom::new("M");
        assert_eq!(
            [10, 126, 64, 500_000, 1_500_000_000].map(|bound| random.below(bound)),
            [7, 42, 18, 118834, 1181800811]
        );
    }
}
