//! The bounder of the general search, with its node loop: propagate, relax, separate, look for points, branch.

use std::ops::ControlFlow::Continue;

use super::branch::Brancher;
use super::cut_loop::cut_loop;
use super::obbt::{Effect, Obbt};
use super::reduced_costs::RootBox;
use super::{
    Arrival, Bounder, Branching, Child, Choice, Heuristics, LpEnd, Node, Occasion, Pace, Rigour, Step, Subproblem,
    Verdict, ray, reduced_costs, stuck,
};
use crate::ledger::{Activity, Ledger, Phase};
use crate::lifted::Empty;
use crate::numerics::LP_USUAL;
use crate::separate::{Reach, WarmStart};

static JUMPS: Activity = Activity::new(Phase::Tree, "jumps in the tree", "nodes");

/// What loading another node's basis is booked at.
const JUMP_WORK_PER_ROW: u64 = 8;
/// However it goes, a node is branched or given up after this many passes.
const MOST_PASSES: usize = 400;

pub struct Worker<'a> {
    pub sub: Subproblem<'a>,
    pub heuristics: Heuristics,
    brancher: Brancher,
    obbt: Obbt,
    root_box: RootBox,
}

impl<'a> Worker<'a> {
    pub fn new(sub: Subproblem<'a>) -> Self {
        let (heuristics, brancher) = (Heuristics::new(0), Brancher::new(sub.lifted));
        Self { sub, heuristics, brancher, obbt: Obbt::default(), root_box: RootBox::default() }
    }

    /// A worker for another thread, which starts with this one's box, LP and prices.
    pub fn sibling(&self, thread: usize) -> Self {
        let mut sub = self.sub.clone();
        sub.ledger = Ledger::default();
        Self {
            heuristics: Heuristics::new(thread),
            brancher: self.brancher.clone(),
            root_box: self.root_box.clone(),
            ..Self::new(sub)
        }
    }

    /// The node loop, for a node whose box is propagated and loaded.
    pub fn solve_node(&mut self, mut made_by: Option<Branching>) -> Verdict<WarmStart> {
        let Self { sub, heuristics, brancher, obbt, .. } = self;
        let mut rigour = Rigour::Usual;
        sub.outer.lp.set_tolerance(LP_USUAL);
        for pass in 0..MOST_PASSES {
            let relaxed = relax_and_tighten(sub, rigour);
            brancher.learn(sub, made_by.take(), &relaxed);
            if relaxed? != LpEnd::Optimum {
                break;
            }
            if pass == 0 {
                heuristics.run(Occasion::Node, sub)?;
                if obbt.in_the_tree(sub)? == Effect::Shrunk {
                    continue;
                }
            }
            match brancher.choose(sub, rigour)? {
                Choice::Split(split) => return Continue(split.children(sub)),
                Choice::Tightened => sub.propagated()?,
                Choice::None if rigour == Rigour::Exhaustive => break,
                Choice::None => rigour = stuck::look_closer(sub, rigour)?,
            }
        }
        Continue(stuck::split_blindly(sub, heuristics)?.children(sub))
    }

    /// At the root, effort pays for the whole tree: rounds of cuts, first points, OBBT, and then the integer cuts.
    pub fn strengthen_root(&mut self) -> Step {
        let Self { sub, heuristics, root_box, .. } = self;
        let first = cut_root(sub, Reach::Node)?;
        heuristics.run(Occasion::FirstLp, sub)?;
        if first != LpEnd::Optimum {
            sub.propagated()?;
        }
        Obbt::at_the_root(sub, |sub| cut_root(sub, Reach::Node))?;
        if cut_root(sub, Reach::Root)? == LpEnd::Optimum {
            root_box.keep_duals(sub);
            heuristics.run(Occasion::Root, sub)?;
        }
        let outcome = root_box.renew(sub);
        sub.survives(outcome)?;
        sub.settle_root()?;
        root_box.keep_box(sub);
        Continue(())
    }

    /// Brings the box and the LP to a node, and propagates.
    fn load(&mut self, child: &Child<WarmStart>, arrival: Arrival) -> Step {
        let sub = &mut self.sub;
        let reached = match arrival {
            Arrival::Plunge => sub.reach([child.decision].into_iter()),
            Arrival::Jump => self.root_box.revisit(sub).and_then(|()| sub.reach(child.decisions())),
        };
        let outcome = reached.and_then(|()| {
            sub.propagate_box().inspect_err(|Empty| Brancher::note_gain(sub, child.branching, f64::INFINITY))
        });
        sub.survives(outcome)?;
        if arrival == Arrival::Jump {
            let clock = sub.ledger.start();
            if !sub.goal.settings.cut_pool {
                sub.outer.drop_cuts();
            }
            match child.start() {
                Some(start) => sub.outer.restore(start, sub.lifted, &mut sub.domain),
                None => sub.outer.restore(&sub.outer.portable_start(), sub.lifted, &mut sub.domain),
            }
            sub.ledger.record(&JUMPS, clock, JUMP_WORK_PER_ROW * sub.outer.lp.row_count() as u64, 1);
        }
        if sub.node.bound == f64::NEG_INFINITY || !sub.domain[child.decision.0].is_bounded() {
            ray::bound_by_growth(sub)?;
        }
        sub.outer.age();
        sub.outer.set_box(sub.lifted, &mut sub.domain);
        Continue(())
    }
}

impl Bounder for Worker<'_> {
    type Start = WarmStart;

    fn solve(&mut self, child: &Child<WarmStart>, arrival: Arrival) -> Verdict<WarmStart> {
        self.load(child, arrival)?;
        self.solve_node(child.branching)
    }

    fn node(&mut self) -> &mut Node {
        &mut self.sub.node
    }

    fn work(&self) -> u64 {
        self.sub.ledger.work()
    }
}

fn relax_and_tighten(sub: &mut Subproblem, rigour: Rigour) -> Step<LpEnd> {
    let end = cut_loop(sub, Pace::Node(rigour))?;
    let outcome = if end == LpEnd::Optimum { reduced_costs::tighten(sub) } else { Ok(()) };
    sub.survives(outcome)?;
    Continue(end)
}

fn cut_root(sub: &mut Subproblem, reach: Reach) -> Step<LpEnd> {
    sub.settle_root()?;
    let end = cut_loop(sub, Pace::Root(reach))?;
    if end == LpEnd::Optimum && reach == Reach::Root {
        sub.outer.fill_pool();
    }
    if end == LpEnd::Optimum { sub.relax() } else { Continue(end) }
}
