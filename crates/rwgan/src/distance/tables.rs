//! Points from CSV and `.npy` files.

use std::path::Path;

use rwgan_data::table::PointTable;
use rwgan_train::{Error, Result};
use rwgan_transport::Points;

use super::Distance;
use super::side::Side;
use crate::Context;

impl Distance {
    pub(super) fn read_tables(&self, paths: [&Path; 2], context: &Context) -> Result<[Side; 2]> {
        let read = |path: &Path| {
            PointTable::read(path, &self.table).inspect(|table| {
                let name = path.display();
                table
                    .warnings
                    .iter()
                    .for_each(|note| context.monitor.warn(format!("{name}: {note}")));
            })
        };
        let (a, b) = (read(paths[0])?, read(paths[1])?);
        let order = matching_columns([&a, &b], paths, context)?;
        let [chosen_a, chosen_b] = self.choose([a.rows(), b.rows()])?;
        let own_order: Vec<_> = (0..a.width).collect();
        Ok([side(paths[0], &a, &chosen_a, &own_order)?, side(paths[1], &b, &chosen_b, &order)?])
    }
}

/// For each column of `a`, that of `b`: by name if they have the same names, or else by position.
fn matching_columns(
    [a, b]: [&PointTable; 2],
    paths: [&Path; 2],
    context: &Context,
) -> Result<Vec<usize>> {
    let [first, second] = paths.map(Path::display);
    if a.width != b.width {
        return Err(Error::Unusable(format!(
            "the points of {first} have {} coordinates, but those of {second} have {}",
            a.width, b.width
        )));
    }
    let [names, others] =
        [a, b].map(|table| table.names.iter().map(|name| name.to_lowercase()).collect::<Vec<_>>());
    if names != others && !names.is_empty() && !others.is_empty() {
        let order: Vec<_> =
            names.iter().filter_map(|name| others.iter().position(|other| other == name)).collect();
        if (0..a.width).all(|column| order.contains(&column)) {
            return Ok(order);
        }
        context.monitor.warn(format!(
            "{first} and {second} name their columns differently; they are matched by position"
        ));
    }
    Ok((0..a.width).collect())
}

fn side(path: &Path, table: &PointTable, rows: &[usize], columns: &[usize]) -> Result<Side> {
    let name = path.display().to_string();
    let place = |row: usize| {
        table.lines.get(row).map_or(format!("row {row}"), |line| format!("line {line}"))
    };
    if let Some(row) = table.weights.iter().flatten().position(|&weight| weight < 0.0) {
        return Err(Error::Unusable(format!("{} of {name} has a negative weight", place(row))));
    }
    let values = rows
        .iter()
        .flat_map(|row| columns.iter().map(move |column| table.values[row * table.width + column]));
    let points =
        Points::new(table.width, values.collect()).and_then(|points| match &table.weights {
            Some(weights) => {
                points.weighted(&rows.iter().map(|&row| weights[row]).collect::<Vec<_>>())
            }
            None => Ok(points),
        });
    let points = points.map_err(Error::about(&format!("cannot use {name}")))?;
    let origins = rows.iter().map(|&row| (row, place(row))).collect();
    Ok(Side { name, noun: "point", available: table.rows(), origins, points })
}
