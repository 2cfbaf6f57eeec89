// Growth of graphs by a general rule. The 32 threads of a block share the work of one node.

#include "attractions.cuh"
#include "graphs/growth.cuh"

// Places the nodes from `begin` to `end`. The sums start zeroed, and last between launches.
// `stuck` gets the first node that finds too few hosts.
KERNEL grow_graphs_by_rule(GRAPH_PARAMETERS, u64 seed, u32 first_graph, u32 links, const double* attraction,
                           double* all_sums, u32 levels, u32* stuck, u32 begin, u32 end, SCRATCH_PARAMETERS) {
  Memory memory = OWN_MEMORY;
  Graph graph = OWN_GRAPH;
  Attractions weights(memory, own_row(all_sums, 2ull << levels), levels);
  if (stuck[blockIdx.x]) return;
  if (begin == 0) start_complete(graph, links);
  for (u32 v = begin; v < end; v++) {
    Stream stream{seed, GRAPH_GROWTH, first_graph + blockIdx.x, v};
    Index* own = graph.ends + ends_before(v, links);
    for (u32 link = 0; v > links && link < links; link++) {
      if (!(weights.sums[1] > 0)) {
        if (threadIdx.x == 0) stuck[blockIdx.x] = v;
        return;
      }
      u32 host = weights.pick_host(fraction(philox(stream, link).low));
      if (threadIdx.x == 0) own[2 * link] = v, own[2 * link + 1] = host, graph.degree[host]++;
      weights.set(host, 0);
    }
    for (u32 link = 0; v > links && link < links; link++)
      weights.set(own[2 * link + 1], attraction[graph.degree[own[2 * link + 1]]]);
    if (threadIdx.x == 0) graph.degree[v] = links;
    weights.set(v, attraction[links]);
  }
}
