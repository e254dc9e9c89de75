//! How many nodes were on, and what arrived, in each part of a run.

use hopsim_base::{NodeId, Time};

use crate::faults::Downtime;
use crate::outcome::Period;

const PERIODS: usize = 50;

/// It has no periods unless nodes can go off.
pub(super) struct Periods<'w> {
    downtime: &'w Downtime,
    end: Time,
    list: Vec<Period>,
}

impl<'w> Periods<'w> {
    pub(super) fn new(downtime: &'w Downtime, end: Time) -> Self {
        let list = vec![Period::default(); if downtime.is_possible() { PERIODS } else { 0 }];
        Self { downtime, end, list }
    }

    pub(super) fn at(&mut self, time: Time) -> Option<&mut Period> {
        let place = u128::from(time.as_nanos()) * PERIODS as u128 / u128::from(self.end.as_nanos());
        self.list.get_mut(place as usize)
    }

    pub(super) fn finish(mut self, nodes: usize) -> Vec<Period> {
        for (place, period) in self.list.iter_mut().enumerate() {
            let middle = self.end.scaled((place as f64 + 0.5) / PERIODS as f64);
            let is_on = |&node: &u32| self.downtime.was_on(NodeId(node), middle);
            period.alive = (0..nodes as u32).filter(is_on).count() as u64;
        }
        self.list
    }
}
