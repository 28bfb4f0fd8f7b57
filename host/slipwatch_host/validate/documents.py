"""The results as plain data, which both formats are made from. docs/validate.md lists the fields."""

from slipwatch import __version__
from slipwatch_host.validate.comparison import Comparison
from slipwatch_host.validate.tally import Figures, Tally
from slipwatch_host.validate.trial import Outcome, Trial

FORMAT = 1


def trial_document(trial: Trial, outcomes: list[Outcome]) -> Figures:
    return {
        "format": FORMAT,
        "version": __version__,
        "signals": trial.signals,
        "seeds": list(trial.seeds),
        "inputs": [
            {
                "file": outcome.name,
                "signals": outcome.signals,
                "notices": outcome.notices,
                "methods": {method: tally.figures() for method, tally in outcome.tallies.items()},
                "misjudged": {method: tally.misjudged for method, tally in outcome.tallies.items()},
            }
            for outcome in outcomes
        ],
        "total": {
            method: Tally(outcome.tallies[method] for outcome in outcomes).figures() for method in outcomes[0].tallies
        },
    }


def comparison_document(comparison: Comparison) -> Figures:
    return {
        "format": FORMAT,
        "version": __version__,
        "replayed": comparison.replayed,
        "notices": comparison.notices,
        "events": {"file": len(comparison.logged), "replay": len(comparison.found)},
        "differences": [{"only_in": side, "line": line} for side, line in comparison.differences()],
    }
