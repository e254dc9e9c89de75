//! The answer to `hopsim status`.

use std::collections::BTreeMap;

use super::Node;
use crate::control::{NeighbourStatus, Occupancy, RouteStatus, Status};

const MAX_ROUTES: usize = 10_000;

impl Node {
    pub(super) fn status(&mut self) -> Status {
        self.count_kernel_drops();
        let (now, driver) = (self.clock.now(), &self.driver);
        let (mut routes, mut held) = (BTreeMap::new(), BTreeMap::new());
        driver.instances.routes(now, self.config.id, &mut |route| {
            let best = routes.entry(route.destination).or_insert(route);
            *best = if route.hops < best.hops { route } else { *best };
        });
        driver.instances.held(&mut |message| _ = held.insert(message.id, u64::from(message.size)));
        let neighbours = driver.link.neighbours().map(|(id, neighbour)| NeighbourStatus {
            id: id.0,
            address: neighbour.address.to_string(),
            heard_s_ago: (now - neighbour.heard).as_secs_f64(),
        });
        let routes = routes.into_values().take(MAX_ROUTES).map(|route| RouteStatus {
            destination: route.destination.0,
            next_hop: route.next_hop.0,
            hops: route.hops,
        });
        Status {
            schema: 1,
            id: self.config.id.0,
            protocol: self.config.name.to_owned(),
            uptime_s: self.clock.elapsed().as_secs_f64(),
            is_secure: self.config.key.is_some(),
            max_size: self.max_size(),
            store_error: self.store_error.clone(),
            neighbours: neighbours.collect(),
            routes: routes.collect(),
            buffer: Occupancy { messages: held.len(), bytes: held.values().sum() },
            inbox: driver.inbox.unread.occupancy(),
            read: driver.inbox.read.occupancy(),
            counters: driver.link.counters.clone(),
        }
    }
}
