//! The measured links of `[world]`, and what stands in for those that were not measured.

use std::sync::Arc;

use hopsim_base::params::{ensure, refuse};

use super::keys::{Keys, Unlisted};
use super::{Source, WorldSpec};
use crate::generate::mobility::Mobility;
use crate::generate::model::Base;
use crate::generate::placement::Placement;
use crate::trace::nodes::{self, Among};
use crate::trace::{Files, LoadError};
use crate::{MeasuredLink, NodeAttributes, World};

/// What a node list adds to the links of `[world]`.
pub(super) struct Listing {
    pub(super) links: Vec<MeasuredLink>,
    pub(super) left_out: Vec<NodeAttributes>,
}

impl WorldSpec {
    /// Adds the links of the node list, if the world has one, and those that the `keys` name.
    pub(super) fn with_links(
        mut self,
        listing: Option<Listing>,
        keys: &Keys,
        files: &mut Files,
    ) -> Result<Self, LoadError> {
        if self.is_measured() {
            // The world's file is a table, which has taken in the others.
            let is_modelled = keys.unlisted_links == Some(Unlisted::Model);
            refuse(&[("unlisted_links", is_modelled)], "with a file that has no positions")?;
            return Ok(self);
        }
        let (mut links, left_out) =
            listing.map_or((Vec::new(), None), |it| (it.links, Some(it.left_out)));
        if links.is_empty() && keys.links.is_empty() {
            let idle = [
                ("one_way", keys.one_way.is_some()),
                ("unlisted_links", keys.unlisted_links == Some(Unlisted::None)),
                ("fields", keys.list_options()?.fields.has_links()),
            ];
            refuse(&idle, "without a table of links")?;
            return Ok(self);
        }
        let options = keys.list_options()?;
        let is_still = self.fixed().is_some_and(World::is_static)
            || options.is_modelled && (left_out.is_some() || self.is_grid());
        let key = if keys.links.is_empty() { "unlisted_links" } else { "links" };
        ensure(is_still, key, "left out unless the nodes are a fixed list or grid")?;
        for file in &keys.links {
            let text = files.open_as("links", file)?;
            let among = Among { names: self.names(), left_out: left_out.as_deref() };
            let table = nodes::read_links(&text, Some(among), &options, &mut files.warnings)?;
            links = MeasuredLink::overlay(links, table.links);
        }
        match (options.is_modelled, self.source) {
            (true, Source::Random(model, _)) => self.source = Source::Random(model, links),
            (true, Source::Fixed(world)) => {
                self.source = Source::Fixed(Arc::new(Arc::unwrap_or_clone(world).measuring(&links)))
            }
            (false, source) => {
                self.source = source;
                self.source = Source::Fixed(Arc::new(self.world(0).with_links(links)));
                files.warnings.extend(self.unlinked());
            }
        }
        Ok(self)
    }

    fn is_grid(&self) -> bool {
        matches!(&self.source, Source::Random(model, _)
            if matches!(model.base, Base::Generated(Placement::Fixed(_), Mobility::Static)))
    }

    /// A warning about the nodes that no measured link reaches or leaves.
    fn unlinked(&self) -> Option<String> {
        let world = self.fixed()?;
        let mut is_linked = vec![false; world.count()];
        let ends = world.measured().iter().flat_map(|link| link.ends);
        ends.for_each(|node| is_linked[node.index()] = true);
        let lone = Vec::from_iter(world.nodes().filter(|node| !is_linked[node.index()]));
        let labels = lone.iter().map(|&node| {
            let listed = self.attributes.get(node.index());
            listed.map_or_else(|| self.names().of(node).to_string(), NodeAttributes::label)
        });
        (!lone.is_empty()).then(|| {
            format!(
                "{} of {} nodes have no measured link, and so are cut off \
                (`unlisted_links = \"model\"` lets the propagation model fill in): {}",
                lone.len(),
                world.count(),
                nodes::named(labels)
            )
        })
    }
}
