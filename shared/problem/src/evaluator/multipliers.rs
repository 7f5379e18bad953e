//! The parameters of a reaction network that only scale what is read from it, or the noise on that.

use sinodal_expr::{Binary, Graph, Input, Node, Op, Unary};
use sinodal_method::Form;
use sinodal_order::Order;
use sinodal_stats::{Multiplier, PriorFamily, Role};

use crate::description::{Problem, SystemKind};

/// How a node depends on one parameter.
#[derive(Clone, Copy, PartialEq)]
enum Dependence {
    None,
    Proportional,
    Other,
}

/// `fitted` are the observations of the likelihood's data. Sigmas come last, since they follow from the scalings.
pub(super) fn find(problem: &Problem, fitted: &[usize], form: &Form) -> Vec<Multiplier> {
    let (graph, observables) = (&problem.system.graph, &problem.system.observables);
    let (SystemKind::Network(..), Form::Likelihood(likelihood)) = (&problem.system.kind, form) else {
        return Vec::new();
    };
    let roots: Vec<Node> =
        observables.iter().flat_map(|each| [Some(each.value), each.arguments[0]]).flatten().collect();
    let (nodes, dynamic) = (graph.reachable(&roots), graph.inputs_of(&problem.system.kind.roots()));
    let read = graph.inputs_of(&roots);
    // A noise that reads its prediction changes with whatever scales that.
    if read.contains(&Input::Predicted) {
        return Vec::new();
    }
    let mut dependences = vec![Dependence::None; graph.node_count()];
    let multiplier = |&input: &Input| {
        let Input::Parameter(index) = input else { return None };
        let parameter = &problem.parameters[index as usize];
        let is_positive = parameter.variable.log || parameter.variable.min > 0.0;
        if !is_positive
            || parameter.prior.is_some_and(|prior| prior.family != PriorFamily::Uniform)
            || parameter.domain.is_discrete()
        {
            return None;
        }
        nodes
            .iter()
            .for_each(|&node| dependences[node.index()] = dependence(graph, node, input, &dependences));
        let (mut common_role, mut data) = (None, Vec::new());
        for (datum, &observation) in fitted.iter().enumerate() {
            let observable = problem.observable_of(&problem.observations[observation]);
            let of_sigma =
                observable.arguments[0].map_or(Dependence::None, |sigma| dependences[sigma.index()]);
            let role = match (dependences[observable.value.index()], of_sigma) {
                (Dependence::None, Dependence::None) => continue,
                (Dependence::Proportional, Dependence::None) => Role::Prediction,
                (Dependence::None, Dependence::Proportional) => Role::Sigma,
                (Dependence::Proportional, Dependence::Proportional) => Role::Both,
                _ => return None,
            };
            if *common_role.get_or_insert(role) != role {
                return None;
            }
            data.push(datum);
        }
        likelihood.multiplier(index as usize, common_role?, data)
    };
    let mut multipliers: Vec<Multiplier> = read.difference(&dynamic).filter_map(multiplier).collect();
    multipliers.order_by_key(|each| each.role() == Role::Sigma);
    multipliers
}

/// `known` has that of the node's operands, by [`Node::index`].
fn dependence(graph: &Graph, node: Node, parameter: Input, known: &[Dependence]) -> Dependence {
    use Dependence::{None, Other, Proportional};
    let of = |node: Node| known[node.index()];
    match graph.op(node) {
        Op::Input(input) if input == parameter => Proportional,
        op if op.operands().all(|operand| of(operand) == None) => None,
        Op::Unary(Unary::Neg, a) => of(a),
        Op::Binary(op, a, b) => match (op, of(a), of(b)) {
            (Binary::Add | Binary::Sub, Proportional, Proportional)
            | (Binary::Mul | Binary::Div, Proportional, None)
            | (Binary::Mul, None, Proportional) => Proportional,
            _ => Other,
        },
        _ => Other,
    }
}
