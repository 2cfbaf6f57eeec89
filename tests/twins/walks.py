"""Parents to neighbours and back."""


def neighbours_of(parent):
    neighbours = [set() for _ in parent]
    for v in range(1, len(parent)):
        neighbours[v].add(parent[v])
        neighbours[parent[v]].add(v)
    return neighbours


def explore(neighbours, start, avoided=None):
    """Breadth-first: each node that is reached, with its predecessor and its distance."""
    found, queue = {start: (start, 0)}, [start]
    for v in queue:
        for other in neighbours[v]:
            if other not in found and other != avoided:
                found[other] = v, found[v][1] + 1
                queue.append(other)
    return found


def parents_of(neighbours):
    found = explore(neighbours, 0)
    return [found[v][0] for v in range(len(neighbours))]
