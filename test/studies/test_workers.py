"""The pool of a study."""

import time
from concurrent.futures.process import BrokenProcessPool

import pytest

from bls_koopman_ros.studies.workers import workers


def test_an_interrupt_does_not_wait_for_the_queued_trials():
    with pytest.raises(KeyboardInterrupt), workers() as pool:
        trials = [pool.submit(time.sleep, 10) for _ in range(6)]
        raise KeyboardInterrupt
    assert all(isinstance(trial.exception(), BrokenProcessPool) for trial in trials)
