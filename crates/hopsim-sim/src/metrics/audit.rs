//! A check on flooding protocols: no copy of a unicast message may vanish without a reason.
//!
//! Such a protocol ends most copies on purpose, so a message that never arrives proves no fault.
//! But every node that got one must have sent it on, or said why not.

use fixedbitset::FixedBitSet;
use hopsim_base::NodeId;
use hopsim_proto::MessageId;
use rustc_hash::FxHashMap;

pub(crate) struct Audit {
    nodes: usize,
    /// The messages that have not been delivered.
    open: FxHashMap<MessageId, Copies>,
}

struct Copies {
    got: FixedBitSet,
    settled: FixedBitSet,
}

impl Audit {
    pub(super) fn new(nodes: usize) -> Self {
        Self { nodes, open: FxHashMap::default() }
    }

    pub(super) fn create(&mut self, message: MessageId, source: NodeId) {
        let [mut got, settled] = [(); 2].map(|()| FixedBitSet::with_capacity(self.nodes));
        got.insert(source.index());
        self.open.insert(message, Copies { got, settled });
    }

    /// Those who only overhear a unicast owe no account of it.
    pub(crate) fn receive(&mut self, message: MessageId, to: Option<NodeId>, receivers: &[NodeId]) {
        if let Some(copies) = self.open.get_mut(&message) {
            for &node in receivers.iter().filter(|&&node| to.is_none_or(|to| to == node)) {
                copies.got.insert(node.index());
            }
        }
    }

    /// `node` has sent the message on, or has given a reason not to.
    pub(crate) fn settle(&mut self, message: MessageId, node: NodeId) {
        if let Some(copies) = self.open.get_mut(&message) {
            copies.settled.insert(node.index());
        }
    }

    pub(super) fn deliver(&mut self, message: MessageId) {
        self.open.remove(&message);
    }

    /// The undelivered messages for which some node has not accounted, in no particular order.
    pub(super) fn leaks(&self) -> impl Iterator<Item = MessageId> {
        let leaks = self.open.iter().filter(|(_, copies)| !copies.got.is_subset(&copies.settled));
        leaks.map(|(message, _)| *message)
    }
}

#[cfg(test)]
mod tests {
    use hopsim_base::Time;
    use hopsim_proto::driver::ProtocolFactory;
    use hopsim_proto::{Context, Kind, Loss, Message, Packet, Protocol};
    use hopsim_world::WorldSpec;
    use hopsim_world::trace::Files;

    use super::*;
    use crate::{LinkSpec, Run, TrafficSpec, WorldCache};

    #[derive(Clone)]
    struct Data(Message);

    impl Packet for Data {
        fn kind(&self) -> Kind {
            Kind::Data
        }

        fn bytes(&self) -> u32 {
            self.0.size
        }

        fn message(&self) -> Option<&Message> {
            Some(&self.0)
        }
    }

    /// A flood that stops at its first hop.
    #[derive(Clone)]
    struct Stunted {
        says_so: bool,
    }

    impl Protocol for Stunted {
        type Packet = Data;
        type Timer = ();
        const SILENT_LOSS: Loss = Loss::NotReached;

        fn send(&mut self, cx: &mut Context<'_, Self>, message: Message) {
            cx.broadcast(Data(message));
        }

        fn receive(&mut self, cx: &mut Context<'_, Self>, _: NodeId, packet: &Data) {
            if self.says_so {
                cx.lose(&packet.0, Loss::HopLimit);
            }
        }
    }

    fn losses(protocol: Stunted) -> Vec<(Loss, u64)> {
        let keys = |text: &str| toml::Value::Table(text.parse().unwrap());
        let (duration, files) = (Time::from_secs(10), &mut Files::default());
        let world =
            WorldSpec::read(&keys("grid = [1, 3]\nspacing = 200"), 250.0, duration, files).unwrap();
        let link = &LinkSpec::read(&keys("model = 'ideal'")).unwrap();
        let flow = keys("kind = 'cbr'\nflows = [[0, 2]]\ninterval = 1\ncount = 3");
        let traffic =
            &[TrafficSpec::read(&flow, (&world, &world.roster(1)), link, duration, files).unwrap()];
        let mut protocol = ProtocolFactory::new(protocol);
        protocol.accounts_for_copies = true;
        let cache = &WorldCache::new(world.world(1));
        let faults = &crate::FaultSpec::default();
        let run = Run {
            warmup: Time::ZERO,
            cache,
            link,
            energy: None,
            faults,
            traffic,
            protocol: &protocol,
            duration,
            seed: 1,
        };
        run.simulate(&|_| {}, &mut []).losses
    }

    #[test]
    fn a_copy_that_vanishes_without_a_word_is_unexplained() {
        assert_eq!(losses(Stunted { says_so: true }), [(Loss::HopLimit, 3)]);
        assert_eq!(losses(Stunted { says_so: false }), [(Loss::Unexplained, 3)]);
    }
}
