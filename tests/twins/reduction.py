"""What is left of a batch whose members keep no rows: counts of equal surveys, and a checksum."""

from tests.twins.trees.digest import scrambled


def distinct_rows(surveys, columns, groups):
    """For each kind of row: its first position, how often it occurs, and its chosen columns.

    Rows are of one kind if they have the same time, the same group and the same chosen columns.
    """
    found, times = {}, len(surveys[0])
    for member, rows in enumerate(surveys):
        for time, row in enumerate(rows):
            entries = [row[column] for column in columns]
            key = time, groups[member] if groups else 0, *entries
            found.setdefault(key, [member * times + time, 0, *entries])[1] += 1
    return list(found.values())


def checksum(digests, first):
    hashes = (scrambled((scrambled(first + i) + each) % 2**64) for i, each in enumerate(digests))
    return sum(hashes) % 2**64
