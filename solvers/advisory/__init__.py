"""The kernels of live advice: estimator, cost-to-go, look-ahead, rollout and guard."""
