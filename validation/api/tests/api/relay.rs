//! `hopsim::relay`: one rule with every item of the trait, and one with only those it must have.

use std::fmt::Debug;

use hopsim::params::{Invalid, Setting};
use hopsim::relay::{Decision, Heard, Needs, Neighbour, Node, Relay};
use hopsim::{Loader, NodeId, Point, Registry, Rng, Time};

use crate::params::Quantities;
use crate::wire::Hops;
use crate::{LINE, implements};

implements!(Needs: Clone + Debug + Default + Send + Sync);
const _: fn(Needs) -> Needs = Needs::neighbours;
const _: fn(Needs, f64) -> Needs = Needs::positions;

implements!(Neighbour: Copy + Debug + Send + Sync);
const _: fn(Neighbour) -> (NodeId, Point) = |it| (it.id, it.position);

const _: fn(&Node<'_, '_>) -> NodeId = |node| node.id();
const _: for<'n> fn(&'n mut Node) -> &'n mut Rng = |node| node.rng();
const _: fn(&mut Node) -> Point = |node| node.position();
const _: fn(&mut Node) -> usize = |node| node.degree();
const _: fn(&mut Node) -> Option<Vec<Neighbour>> = |node| node.neighbours();
const _: fn(Heard<'_, Waits>) -> (NodeId, u32, &Hops) = |it| (it.from, it.hops, it.header);

/// Relays after a wait, unless it hears another copy meanwhile.
#[derive(Clone)]
struct Waits(Time);

impl Relay for Waits {
    const NAME: &'static str = "waits";
    const FLOODS_RINGS: bool = true;
    type Params = Quantities;
    type Header = Hops;
    type Memory = u16;

    fn new(params: Quantities, _: &Setting) -> Result<Self, Invalid> {
        Ok(Self(params.wait))
    }

    fn own_jitter(_: &Setting) -> Option<Time> {
        Some(Time::ZERO)
    }

    fn needs(&self) -> Needs {
        Needs::default().neighbours().positions(0.0)
    }

    fn chance(&self, _hops: u32) -> Option<f64> {
        None
    }

    fn originate(&self, _: &mut Node) -> Option<Hops> {
        Some(Hops(0))
    }

    fn first_copy(&self, _: &mut Node, copy: Heard<'_, Self>) -> Decision<Self> {
        Decision::Wait(self.0, copy.header.0)
    }

    fn later_copy(&self, _: &mut Node, _: &mut u16, _: Heard<'_, Self>) -> Option<Decision<Self>> {
        Some(Decision::Silent)
    }

    fn timeout(&self, _: &mut Node, hops: u16) -> Decision<Self> {
        Decision::Send(Hops(hops + 1))
    }
}

/// Never relays.
#[derive(Clone)]
struct Mute;

impl Relay for Mute {
    const NAME: &'static str = "mute";
    type Params = Quantities;
    type Header = ();
    type Memory = ();

    fn new(_: Quantities, _: &Setting) -> Result<Self, Invalid> {
        Ok(Self)
    }

    fn originate(&self, _: &mut Node) -> Option<()> {
        Some(())
    }

    fn first_copy(&self, _: &mut Node, _: Heard<'_, Self>) -> Decision<Self> {
        Decision::Silent
    }
}

#[test]
fn an_outside_rule_takes_its_parameters_and_relays() {
    assert_eq!((Mute::FLOODS_RINGS, Mute.chance(1)), (false, None));
    let mut registry = Registry::default();
    registry.add_relay::<Waits>();
    let scenario = format!("{LINE}protocol = [{{ name = 'waits', wait = '1s' }}]");
    let results = Loader::new(registry).parse(&scenario).unwrap().run();
    let run = &results.runs()[0];
    assert_eq!((run.metric("delivery"), run.metric("hops_mean")), (Some(1.0), Some(2.0)));
    assert!(run.metric("delay_mean_s") > Some(1.0));
}
