"""Stands in for a commercial simulator: packing_line.py RATE ORDERS SEED OUTPUT."""

import csv
import random
import sys

rate, orders, seed, output = float(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), sys.argv[4]
random.seed(seed)
received = picked = packed = 0.0
with open(output, "w", newline="") as file:
    log = csv.writer(file)
    log.writerow(["Order", "Received", "Shipped"])
    for order in range(orders):
        received += random.expovariate(rate)
        picked = max(received, picked) + random.triangular(0.01, 0.035, 0.015)
        packed = max(picked, packed) + random.uniform(0.01, 0.025)
        log.writerow([order, received, packed])
