//! Keeps the manual's pages on the papers' claims true.

use hopsim_study::reproduce::{Claim, Effort, PAPERS, Verdict, tally};

use crate::{Outcome, Verdicts};

const OVERVIEW: &str = "evidence/papers.md";

/// Runs every paper, or `only` the one of that name.
///
/// Writing the pages takes all the seeds that the verdicts need. Checking them takes the first
/// batch, and fails if that decides a claim the other way.
pub(crate) fn compare(verdicts: &mut Verdicts, only: Option<&str>) -> Outcome<()> {
    let effort = if verdicts.updates_docs { Effort::Usual } else { Effort::Quick };
    for paper in PAPERS.iter().filter(|paper| only.is_none_or(|name| name == paper.name)) {
        let page = format!("evidence/paper-{}.md", paper.name);
        let claims = paper.reproduce(1, effort, &|_| {}).claims;
        if verdicts.updates_docs {
            let rows = claims.iter().map(|claim| claim.cells().to_vec());
            let heading = Claim::HEADING.map(str::to_owned).to_vec();
            verdicts.publish(
                &page,
                "claims",
                &Vec::from_iter([heading].into_iter().chain(rows)),
            )?;
            write_headlines(verdicts, paper.name, &claims)?;
        } else {
            check(verdicts, &page, &claims)?;
        }
    }
    Ok(())
}

fn check(verdicts: &mut Verdicts, page: &str, claims: &[Claim]) -> Outcome<()> {
    let rows = Verdicts::published(page, "claims")?;
    if !verdicts.count(rows.len() == 1 + claims.len()) {
        println!("docs/{page} lacks some claims, or has others; run again with --update.");
        return Ok(());
    }
    for (claim, row) in claims.iter().zip(&rows[1..]) {
        let written = row.last().map_or("", String::as_str);
        let is_overturned = match claim.verdict {
            Verdict::Holds | Verdict::Near => written.starts_with("differs"),
            Verdict::Differs => ["holds", "near"].contains(&written),
            Verdict::Inconclusive => false,
        };
        if !verdicts.count(row[0].starts_with(&claim.claim) && !is_overturned) {
            println!("docs/{page} has {row:?}, but the runs give {:?}.", claim.cells());
        }
    }
    println!("docs/{page}: {} claims checked\n", claims.len());
    Ok(())
}

/// Replaces one paper's rows in the overview.
fn write_headlines(verdicts: &mut Verdicts, paper: &str, claims: &[Claim]) -> Outcome<()> {
    let link = |paper: &str| format!("[{paper}](paper-{paper}.md)");
    let mut headlines: Vec<(&str, Vec<Verdict>)> = Vec::new();
    for claim in claims {
        let Some(headline) = claim.headline else { continue };
        match headlines.iter_mut().find(|(known, _)| *known == headline) {
            Some((_, verdicts)) => verdicts.push(claim.verdict),
            None => headlines.push((headline, vec![claim.verdict])),
        }
    }
    let all = format!("*All {} claims*", claims.len());
    headlines.push((&all, claims.iter().map(|claim| claim.verdict).collect()));

    let mut rows = Verdicts::published(OVERVIEW, "headlines")?;
    rows.retain(|row| row[0] != link(paper));
    rows.extend(
        headlines.iter().map(|(text, of)| vec![link(paper), (*text).to_owned(), tally(of)]),
    );
    rows.sort_by_key(|row| PAPERS.iter().position(|paper| row[0] == link(paper.name)));
    verdicts.publish(OVERVIEW, "headlines", &rows)
}
