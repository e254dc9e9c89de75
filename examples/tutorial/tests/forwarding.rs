//! A forwarding rule, and its unit test.

use hopsim::carry::{Bundle, Forwarding, Manner, Named, Node, Peer, Summary};
use hopsim::params::{Invalid, Probability};
use hopsim::testing::{self, Testbed};

hopsim::parameters! {
    /// A copy goes only to a neighbour that has energy to spare.
    struct Fit {
        /// The least share of its battery that the neighbour must have left.
        least: Probability = Probability(0.5),
    }
}

impl Named for Fit {
    const NAME: &'static str = "fit";
    const METRICS: &'static [(&'static str, &'static str)] =
        &[("meetings", "Times that a node met another.")];
    type Params = Self;

    fn new(params: Self) -> Result<Self, Invalid> {
        Ok(params)
    }
}

impl Forwarding for Fit {
    fn manner(&self) -> Manner {
        Manner::default().selective()
    }

    fn summary(&mut self, node: &mut Node<'_>) -> Summary {
        Summary::new([(node.id(), node.battery() as f32)])
    }

    fn meet(&mut self, node: &mut Node<'_>, _: Peer<'_>) {
        node.count("meetings", 1.0);
    }

    fn decide(&mut self, _: &mut Node<'_>, _: &Bundle, peer: Peer<'_>) -> Option<f64> {
        peer.summary.figure(peer.id).map(f64::from).filter(|&left| left >= self.least.0)
    }
}

#[test]
fn a_weak_node_carries_nothing() -> Result<(), Invalid> {
    for (battery, deliveries) in [(0.9, 1), (0.1, 0)] {
        let mut bed = Testbed::new(&testing::forwarding::<Fit>("least = 0.3")?, 3, &[&[0, 1, 2]]);
        bed.set_battery(1, battery);
        bed.send(0, 2);
        bed.run_millis(10_000);
        assert_eq!((bed.delivered().len(), bed.counted("meetings")), (deliveries, 4.0));
    }
    Ok(())
}
