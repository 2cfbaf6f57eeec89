"""The CUDA frame's contract, and the rare reversals of directed graphs."""

import numpy as np
import pytest

import gpuages
from gpuages.backends.cuda import device, selftest
from gpuages.backends.cuda.backend import CudaBackend
from gpuages.backends.protocol import Gains, Schedule, mapped
from gpuages.moves import MOVES
from gpuages.moves.swap import DIRECTED_SWAP
from tests.backends.test_planted_faults import plant
from tests.graphs.test_types import random_arcs, typed

PROPOSED = "drawn.target << (Rule::SECOND == EDGE));"
# A rule may shift an end only if both nodes of its edge were drawn, and only to a drawn node. With
# directions it may shift only heads.
AUDIT = """
    auto brings = [&](Draw draw, u32 number, u32 node) {
      u32 end = number << (draw == EDGE);
      return draw == NODE ? number == node : chain.graph.ends[end] == node || chain.graph.ends[across(end)] == node;
    };
    auto is_drawn = [&](u32 node) { return brings(Rule::FIRST, drawn.choice, node) || brings(Rule::SECOND, drawn.target, node); };
    FOR_EACH_SHIFT(i) {
      auto [end, target] = shifts.of[i];
      require_progress(is_drawn(chain.graph.ends[end]) && is_drawn(chain.graph.ends[across(end)]) && is_drawn(target));
      require_progress(!DIRECTED || end % 2 == 1);
    }
"""  # noqa: E501


def dense_arcs(backend):
    """Small dense graphs have many cycles, and many that an arc back keeps from turning."""
    start = typed([random_arcs(6, 0.5, seed) for seed in range(60)], 6, "directed")
    state = mapped(backend.upload, start.arrays)
    schedule = Schedule.without_surveys(0, 12)
    return [
        backend.graphs.sweep(state, DIRECTED_SWAP, Gains(np.ones(1)), 5, 0, schedule)[0],
        *state,
    ]


TRIALS = {
    "directed_swap": dense_arcs,
    "swap": selftest.chain_trial(MOVES["swap"].kernels, 3, 30),
    "rewire": selftest.chain_trial(MOVES["rewire"].kernels, 3, 30),
}


def agrees(move):
    return selftest.agrees(TRIALS[move], CudaBackend(device.Device(0)))


@pytest.fixture
def audited(simulated_gpu, monkeypatch):
    def source(*variant, real=device.source):
        assert real(*variant).count(PROPOSED) == ("frame.cuh" in real(*variant))
        return real(*variant).replace(PROPOSED, PROPOSED + AUDIT)

    monkeypatch.setattr(device, "source", source)
    with simulated_gpu() as driver:
        yield driver


@pytest.mark.parametrize("move", TRIALS)
def test_the_rules_keep_the_contract_and_match_the_cpu(audited, move):
    assert agrees(move)


@pytest.mark.parametrize(
    ("move", "old", "new"),
    [
        ("directed_swap", "if (graph.ends[third] == d && graph.ends[across(third)] == a) ", ""),
        ("directed_swap", "{{{across(one), d}, {across(other), b}}", "{{{one, c}, {other, a}}"),
        ("rewire", "{{{end, target}}}", "{{{end ^ 2, target}}}"),
        ("swap", "graph.ends[across(other)]}", "graph.ends[0]}"),
    ],
)
def test_a_breach_is_noticed(audited, monkeypatch, move, old, new):
    audit = device.source
    monkeypatch.setattr(device, "source", lambda *variant: audit(*variant).replace(old, new))
    with pytest.raises(gpuages.DeviceError):
        agrees(move)
    assert "trap" in audited.faults[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (
            "is_spoilt |= (sites[i].staying == shifts",
            "if (i < 2) is_spoilt |= (sites[i].staying == shifts",
        ),
        ("{across(third), b}}, 3}", "{across(third), b}}, 2}"),
        ("if (b == c) {", "if (b == c && a < d) {"),
        ("low + 1 < graph.m &&", "low + 2 < graph.m &&"),
    ],
)
def test_a_fault_in_the_reversal_is_caught(simulated_gpu, monkeypatch, old, new):
    plant(monkeypatch, "graphs/directed_swap.cu", old, new)
    with simulated_gpu():
        assert not agrees("directed_swap")
