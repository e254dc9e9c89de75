//! The keys of `[world]` that say where generated nodes start.

use hopsim_base::params::{Invalid, ensure, refuse};
use hopsim_base::{Point, Rect, Region};

use super::keys::{Keys, PlacementName};
use crate::generate::field::Field;
use crate::generate::placement::Placement;
use crate::{IdMap, MAX_NODES};

pub(super) struct Layout {
    pub(super) field: Field,
    pub(super) placement: Placement,
    pub(super) names: IdMap,
}

impl Layout {
    /// `range` is the link's, which is a honeycomb's side unless the keys give another.
    pub(super) fn read(keys: &Keys, range: f64) -> Result<Self, Invalid> {
        ensure(keys.spacing.is_none_or(|spacing| spacing.0 >= 0.001), "spacing", "at least 1 mm")?;
        let fits = keys.nodes.is_none_or(|nodes| (1..=MAX_NODES).contains(&nodes));
        ensure(fits, "nodes", &format!("from 1 to {MAX_NODES}"))?;
        let has_own = keys.nodes.is_some() || keys.grid.is_some() || keys.placement.is_some();
        if !has_own && !keys.group.is_empty() {
            return Self::empty(keys);
        }
        let layout = match keys.grid {
            Some(grid) => Self::grid(grid, keys)?,
            None => Self::scattered(keys, range)?,
        };
        match layout.names.count() {
            0 => {
                Err(Invalid::new("no node is left outside the voids", "make them smaller")
                    .at("voids"))
            }
            _ => Ok(layout),
        }
    }

    /// A world whose nodes all come from its groups.
    fn empty(keys: &Keys) -> Result<Self, Invalid> {
        let idle = [
            ("spacing", keys.spacing.is_some()),
            ("degree", keys.degree.is_some()),
            ("mobility", keys.mobility.is_some()),
        ];
        refuse(&idle, "when all nodes are in groups")?;
        let mut corners = Vec::new();
        for (index, group) in keys.group.iter().enumerate() {
            let rect = group
                .region()
                .map_err(|error| error.at(index).at("group"))?
                .map(|region| region.bounds());
            corners.extend(rect.iter().flat_map(|rect| [rect.min, rect.max]));
        }
        let around = (!corners.is_empty()).then(|| Region::Rect(Rect::around(corners)));
        let missing = || Invalid::new("`area` is missing", "give `area`, or `within` for a group");
        let field = Field::new(keys.region()?.or(around).ok_or_else(missing)?, &keys.voids)?;
        Ok(Self { field, placement: Placement::Fixed(Vec::new()), names: IdMap::Counted(0) })
    }

    fn grid([rows, columns]: [u32; 2], keys: &Keys) -> Result<Self, Invalid> {
        refuse(
            &[("placement", keys.placement.is_some()), ("radius", keys.radius.is_some())],
            "with `grid`",
        )?;
        let fits = (1..=MAX_NODES).contains(&rows.saturating_mul(columns));
        ensure(fits, "grid", &format!("[rows, columns], with 1 to {MAX_NODES} nodes in all"))?;
        let missing = || {
            Invalid::new("`spacing` is missing", "add the distance between neighbours, in metres")
        };
        let spacing = keys.spacing.ok_or_else(|| missing().at("grid"))?.0;
        let degree = keys.degree.unwrap_or(4);
        ensure([3, 4, 6].contains(&degree), "degree", "3, 4 or 6")?;

        let mut points = Placement::grid(rows, columns, spacing, degree);
        let extent = Rect::around(points.iter().copied().chain([Point::default()]));
        let region = keys.region()?.unwrap_or(Region::Rect(extent));
        ensure(region.contains(extent.max), "area", "large enough to hold the grid")?;
        let field = Field::new(region, &keys.voids)?;
        // A void leaves a gap in the ids, so that each still tells its row and column.
        let names = match keys.voids.is_empty() {
            true => IdMap::Counted(rows * columns),
            false => IdMap::Listed(
                (0..)
                    .zip(&points)
                    .filter(|(_, at)| field.contains(**at))
                    .map(|(id, _)| id)
                    .collect(),
            ),
        };
        points.retain(|&point| field.contains(point));
        Ok(Self { field, placement: Placement::Fixed(points), names })
    }

    fn scattered(keys: &Keys, range: f64) -> Result<Self, Invalid> {
        refuse(&[("degree", keys.degree.is_some())], "without `grid`")?;
        let missing = |key| {
            let fix = "give `nodes` and `area`, or `grid` and `spacing`, or `file`";
            Invalid::new(format!("`{key}` is missing"), fix)
        };
        let field = Field::new(keys.region()?.ok_or_else(|| missing("area"))?, &keys.voids)?;
        let size = field.bounds().size();
        let checked = |spacing: f64| {
            let fits = (size.x / spacing + 1.0) * (size.y / spacing + 1.0) <= f64::from(MAX_NODES);
            ensure(fits, "spacing", &format!("wide enough to give at most {MAX_NODES} nodes"))
                .map(|()| spacing)
        };
        let placement = match (keys.placement.unwrap_or_default(), keys.spacing, keys.nodes) {
            (PlacementName::Uniform, spacing, Some(nodes)) => {
                refuse(&[("spacing", spacing.is_some())], "on uniform placement")?;
                Placement::Uniform { nodes }
            }
            (PlacementName::JitteredGrid, Some(spacing), _) => {
                Placement::jittered(&field, checked(spacing.0)?)
            }
            (PlacementName::JitteredGrid, None, Some(nodes)) => {
                Placement::jittered_count(&field, nodes)
            }
            (PlacementName::Honeycomb, None, Some(nodes)) => {
                let narrow = || {
                    Invalid::new("this is too narrow for a honeycomb", "widen it, or use a `grid`")
                        .at("area")
                };
                Placement::Fixed(Placement::honeycomb_count(&field, nodes).ok_or_else(narrow)?)
            }
            (PlacementName::Honeycomb, side, _) => Placement::Fixed(Placement::honeycomb(
                &field,
                checked(side.map_or(range, |side| side.0))?,
            )),
            (_, _, None) => return Err(missing("nodes")),
        };
        Ok(Self { field, names: IdMap::Counted(placement.count()), placement })
    }
}
