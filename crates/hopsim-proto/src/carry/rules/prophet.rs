//! Lindgren, Doria and Schelén, "Probabilistic routing in intermittently connected networks", 2003.

use hopsim_base::params::{Invalid, Params, ensure};
use hopsim_base::units::Probability;
use hopsim_base::{NodeId, Time};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::carry::node::Node;
use crate::carry::packet::Bundle;
use crate::carry::rule::{Forwarding, Manner, Named, Peer};
use crate::carry::summary::Summary;

/// A node forgets a destination whose predictability has aged below this.
const FORGOTTEN: f64 = 1e-30;

/// A copy goes to any neighbour that is likelier to meet the addressee, judged by past meetings.
#[derive(Clone, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ProphetParams {
    /// The share of what is left to 1 by which a meeting raises a predictability.
    p_init: Probability,
    /// The weight of what a neighbour says of a third node.
    beta: Probability,
    /// What is left of a predictability after each `time_unit`.
    gamma: Probability,
    /// The unit of ageing.
    time_unit: Time,
}

impl Default for ProphetParams {
    fn default() -> Self {
        let [p_init, beta, gamma] = [0.75, 0.25, 0.98].map(Probability);
        Self { p_init, beta, gamma, time_unit: Time::from_secs(30) }
    }
}

impl Params for ProphetParams {}

#[derive(Clone)]
pub(crate) struct Prophet {
    params: ProphetParams,
    /// As they were at `aged`, in order of address.
    predictabilities: Vec<(NodeId, f64)>,
    aged: Time,
}

impl Prophet {
    /// What ageing from `earlier` to `later` leaves.
    fn decay(&self, earlier: Time, later: Time) -> f64 {
        let units = (later - earlier).as_secs_f64() / self.params.time_unit.as_secs_f64();
        if units == 0.0 { 1.0 } else { libm::pow(self.params.gamma.0, units) }
    }

    fn age(&mut self, now: Time) {
        let decay = self.decay(self.aged, now);
        self.predictabilities.retain_mut(|(_, p)| {
            *p *= decay;
            *p > FORGOTTEN
        });
        self.aged = now;
    }

    fn find(&self, node: NodeId) -> Result<usize, usize> {
        self.predictabilities.binary_search_by_key(&node, |entry| entry.0)
    }

    fn get(&self, node: NodeId) -> f64 {
        self.find(node).map_or(0.0, |place| self.predictabilities[place].1)
    }

    /// Raises the predictability of `node`, which is not before `place` in the list. It moves `place` there.
    fn raise(&mut self, place: &mut usize, node: NodeId, share: f64) -> f64 {
        *place += self.predictabilities[*place..].iter().take_while(|entry| entry.0 < node).count();
        if self.predictabilities.get(*place).is_none_or(|entry| entry.0 != node) {
            self.predictabilities.insert(*place, (node, 0.0));
        }
        let p = &mut self.predictabilities[*place].1;
        *p += (1.0 - *p) * share;
        *p
    }
}

impl Named for Prophet {
    const NAME: &'static str = "prophet";
    type Params = ProphetParams;

    fn new(params: ProphetParams) -> Result<Self, Invalid> {
        ensure(params.time_unit > Time::ZERO, "time_unit", "above 0")?;
        ensure(params.gamma.0 > 0.0, "gamma", "above 0")?;
        Ok(Self { params, predictabilities: Vec::new(), aged: Time::ZERO })
    }
}

impl Forwarding for Prophet {
    fn needs_movement(&self, has_beacons: bool) -> Option<&'static str> {
        (!has_beacons).then_some("on this link, nodes learn of others only when a contact begins")
    }

    fn manner(&self) -> Manner {
        Manner { is_selective: true, goes_by_addressee: true, ..Manner::default() }
    }

    fn summary(&mut self, own: &mut Node<'_>) -> Summary {
        self.age(own.now);
        let figures = self.predictabilities.iter().map(|&(node, p)| (node, p as f32)).collect();
        Summary { figures, ..Summary::default() }
    }

    fn meet(&mut self, own: &mut Node<'_>, Peer { id: peer, summary, .. }: Peer<'_>) {
        self.age(own.now);
        let weight = self.raise(&mut 0, peer, self.params.p_init.0) * self.params.beta.0;
        let mut place = 0;
        for &(node, p) in summary.figures.iter().filter(|(node, _)| ![own.id, peer].contains(node))
        {
            self.raise(&mut place, node, weight * f64::from(p));
        }
    }

    fn learn(&mut self, own: &mut Node<'_>, Peer { id: peer, summary, .. }: Peer<'_>) -> bool {
        self.age(own.now);
        let known = self.predictabilities.len();
        let weight = self.get(peer) * self.params.beta.0;
        for &(node, p) in summary.figures.iter().filter(|(node, _)| *node != own.id) {
            if weight * f64::from(p) > FORGOTTEN
                && let Err(place) = self.find(node)
            {
                self.predictabilities.insert(place, (node, weight * f64::from(p)));
            }
        }
        self.predictabilities.len() > known
    }

    fn renewal(&self) -> Option<Time> {
        Some(self.params.time_unit)
    }

    fn decide(&mut self, _: &mut Node<'_>, bundle: &Bundle, peer: Peer<'_>) -> Option<f64> {
        let (destination, since) = (bundle.message.destination?, peer.since);
        let theirs = peer.summary.figure(destination)?;
        let ours = self.get(destination);
        // Both age alike, so they can be compared at the later of their two times.
        let ours = (ours * self.decay(self.aged, since)) as f32;
        (theirs * self.decay(since, self.aged) as f32 > ours).then_some(theirs.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn meeting_ageing_and_transitivity_follow_the_papers_three_equations() {
        let mut rule = Prophet::new(ProphetParams::default()).unwrap();
        let [own, peer, third] = [0, 1, 2].map(NodeId);
        let told = |summary, since| Peer { id: peer, summary, since };
        let [first, empty, last] = [&[(own, 0.9), (third, 0.5)][..], &[], &[(third, 0.092)]]
            .map(|figures| Summary::new(figures.iter().copied()));
        Node::alone(own, Time::ZERO, |node| {
            rule.meet(node, told(&first, Time::ZERO));
            assert_eq!(*rule.summary(node).figures, [(peer, 0.75), (third, 0.75 * 0.5 * 0.25)]);
        });
        let (later, aged) = (Time::from_secs(60), 0.75 * 0.98 * 0.98);
        Node::alone(own, later, |node| {
            rule.meet(node, told(&empty, later));
            assert!((rule.summary(node).figures[0].1 - (aged + (1.0 - aged) * 0.75)).abs() < 1e-6);
            // Ours is now 0.0900. A figure that is a minute old has aged too.
            let message = crate::Message::new(crate::MessageId(0), own, Some(third), 1);
            let bundle = Bundle::new(message, Time::ZERO, 1);
            assert_eq!(rule.decide(node, &bundle, told(&last, later)), Some(0.092_f32.into()));
            assert_eq!(rule.decide(node, &bundle, told(&last, Time::ZERO)), None);
        });
    }
}
