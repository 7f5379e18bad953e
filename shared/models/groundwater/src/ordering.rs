//! The reverse Cuthill-McKee order, which keeps a matrix's entries near its diagonal.

use sinodal_order::Order;

/// The connected parts of a graph, each in reverse Cuthill-McKee order.
pub(crate) fn parts(count: usize, edges: impl Iterator<Item = [usize; 2]>) -> Vec<Vec<usize>> {
    let mut neighbours = vec![Vec::new(); count];
    for [a, b] in edges {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let degrees: Vec<usize> = neighbours.iter().map(Vec::len).collect();
    neighbours.iter_mut().for_each(|list| list.order_by_key(|&node| (degrees[node], node)));

    let mut depths = vec![None; count];
    let mut parts = Vec::new();
    for seed in 0..count {
        if depths[seed].is_some() {
            continue;
        }
        // George and Liu's search: begin again from the far end, for as long as that is further.
        let mut order = breadth_first(seed, &neighbours, &mut depths);
        loop {
            let depth = depths[order[order.len() - 1]];
            let farthest = order.iter().copied().filter(|&node| depths[node] == depth);
            let root = farthest.min_by_key(|&node| degrees[node]).expect("the last node is among them");
            order.iter().for_each(|&node| depths[node] = None);
            order = breadth_first(root, &neighbours, &mut depths);
            if depths[order[order.len() - 1]] <= depth {
                break;
            }
        }
        order.reverse();
        parts.push(order);
    }
    parts
}

fn breadth_first(root: usize, neighbours: &[Vec<usize>], depths: &mut [Option<usize>]) -> Vec<usize> {
    let (mut order, mut done) = (vec![root], 0);
    depths[root] = Some(0);
    while let Some(&node) = order.get(done) {
        for &next in &neighbours[node] {
            if depths[next].is_none() {
                depths[next] = depths[node].map(|depth| depth + 1);
                order.push(next);
            }
        }
        done += 1;
    }
    order
}
