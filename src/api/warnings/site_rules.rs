//! The site's rules that hold only for a robot that says enough about itself.

use std::collections::BTreeSet;

use crate::api::proto;
use crate::model::{Restrictions, Rotation};

pub fn unheeded_by_robots(site: &Restrictions, problem: &proto::Problem) -> Vec<String> {
    let (mut untyped, mut turn_at_once) = (0, BTreeSet::new());
    for agent in &problem.agents {
        let body = agent.body.as_ref().or(problem.body.as_ref());
        let vehicle_type = body.map_or("", |body| &body.r#type);
        untyped += usize::from(vehicle_type.is_empty());
        if body.is_none_or(|body| body.turn_rate == 0.0) {
            turn_at_once.insert(Some(vehicle_type).filter(|&name| site.of_type(name).is_some()));
        }
    }

    let mut warnings = Vec::new();
    // A sole type's rules hold for a robot that names none, unless they close every edge.
    let types_matter =
        site.by_type.len() > 1 || site.by_type.values().any(|rules| rules.len() != site.untyped.len());
    if untyped > 0 && types_matter {
        warnings.push(format!(
            "the site opens its lanes by vehicle type, and a robot with none may be sent along any ({untyped} in \
             the problem); give each a type (body.type, or --vehicle-type)"
        ));
    }
    let mut rules = turn_at_once.into_iter().flat_map(|name| site.moves(name.unwrap_or("")).values());
    if rules.any(|rule| rule.rotation_before.and(rule.rotation_after) != Rotation::BOTH) {
        let advice = "give each a turn rate (body.turn_rate, or --turn-rate)";
        warnings
            .push(format!("the site limits turning, which robots with no turn rate do not heed; {advice}"));
    }
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{MoveRule, MoveRules, VertexId};

    #[test]
    fn a_robot_needs_a_type_among_several_and_a_turn_rate_where_turns_are_limited() {
        let stiff = MoveRule { rotation_after: Rotation::NONE, ..MoveRule::FREE };
        let stiff = MoveRules::from([([VertexId(0), VertexId(1)], stiff)]);
        let mut site = Restrictions { untyped: stiff.clone(), ..Restrictions::default() };
        site.by_type.insert("tug".into(), stiff);
        let advice = |site: &Restrictions, name: &str, turn_rate| {
            let body = Some(proto::Body { r#type: name.into(), turn_rate, ..proto::Body::default() });
            let problem =
                proto::Problem { agents: vec![proto::Agent::default()], body, ..Default::default() };
            let warnings = unheeded_by_robots(site, &problem).concat();
            ["body.type", "body.turn_rate"].map(|field| warnings.contains(field))
        };
        assert_eq!([advice(&site, "", 90.0), advice(&site, "", 0.0)], [[false, false], [false, true]]);
        site.by_type.insert("fork".into(), MoveRules::new());
        assert_eq!([advice(&site, "", 90.0), advice(&site, "fork", 0.0)], [[true, false], [false, false]]);
    }
}
