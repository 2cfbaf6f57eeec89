"""From the complete graph on links + 1 nodes, each new node joins as many different older ones.

They are drawn by their attraction before its arrival.
"""

import itertools

from gpuages.core.streams import GRAPH_GROWTH
from tests.twins.graphs.draws import degrees_of, two_below
from tests.twins.streams import draw_bits, fraction
from tests.twins.trees.growth import pick_host


def hosts_of(v, n, edges, links, rule, stream):
    hosts, degree = [], degrees_of(edges)
    for index in itertools.count():
        if len(hosts) == links:
            return hosts
        if isinstance(rule, str):
            urn = [end for edge in edges for end in edge] if rule == "preferential" else range(v)
            if (drawn := two_below(stream, index, len(urn), 1)) and urn[drawn[0]] not in hosts:
                hosts.append(urn[drawn[0]])
        else:
            slots = range(1 << (n - 1).bit_length())
            attractions = [rule[degree[u]] if u < v and u not in hosts else 0.0 for u in slots]
            hosts.append(pick_host(attractions, fraction(draw_bits(stream, 2 * index))))


def grow(n, links, rule, seed, graph):
    edges = [(v, older) for v in range(links + 1) for older in range(v)]
    for v in range(links + 1, n):
        stream = seed, GRAPH_GROWTH, graph, v
        edges += [(v, host) for host in hosts_of(v, n, edges, links, rule, stream)]
    return edges
