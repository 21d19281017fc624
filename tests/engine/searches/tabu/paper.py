"""Barichard and Hao's Algorithms 1 to 3 in plain Python: one lane, nothing incremental."""

from itertools import combinations

from gpu_mokp._engine.random import draw


def sum_of_hamming_distances(selections):
    return sum(a != b for x, y in combinations(selections, 2) for a, b in zip(x, y, strict=True))


def total(rows, x):
    return [sum(value for value, bit in zip(row, x, strict=True) if bit) for row in rows]


def visited_selections(problem, job, key, origin, iterations):
    """`job` gives the parameters and each item's gains; random numbers are the lanes' own."""
    n, o = problem.n_items, problem.n_objectives
    profits, weights, gains = (a.tolist() for a in (problem.profits, problem.weights, job.gains))
    x, best, tabu, phase, visited = [0] * n, [0] * o, [0] * n, [], []

    def flipped(i):
        return [bit ^ (k == i) for k, bit in enumerate(x)]

    def random(which):
        return int(draw(key, iteration * 256 + which)[0])

    def evaluation(i):
        terms = [direction[j] * gains[j][i] * (1 - 2 * x[i]) for j in range(o)]
        return sum(terms) if job.sum_score else min(terms)

    def aspires(i):
        point = total(profits, flipped(i))
        return job.aspiration and all(z > z_best for z, z_best in zip(point, best, strict=True))

    for iteration in range(iterations):
        turn = iteration % (job.redirect_every or iterations) == 0
        window = [selection for _, selection in phase[-job.window :]]
        full = job.window and len(phase) >= job.window
        if full and sum_of_hamming_distances(window) < job.least_diversity:
            counts = [sum(move == i for move, _ in phase) for i in range(n)]
            for i in range(n):
                if counts[i] > 1 and 2 * counts[i] > max(counts):
                    tabu[i] = iteration + job.long_tenure
            x, phase, turn = [0] * n, [], True
        if turn:
            stick, direction, which = job.spread, [], 2
            for j in range(o):
                cut = min([random(which + k) for k in range(o - 1 - j)], default=2**32 - 1)
                piece = cut * (stick + 1) >> 32
                direction.append(int(origin[j]) + piece)
                stick, which = stick - piece, which + o - 1 - j

        feasible = [i for i in range(n) if all(total(weights, flipped(i)) <= problem.capacities)]
        authorised = [i for i in feasible if tabu[i] <= iteration or aspires(i)]
        if not authorised:
            candidates = [i for i in feasible if tabu[i] == min(tabu[k] for k in feasible)]
        elif random(0) < job.walk_threshold:
            candidates = authorised
        else:
            highest = max(map(evaluation, authorised))
            candidates = [i for i in authorised if evaluation(i) == highest]
        move = candidates[random(1) * len(candidates) >> 32]
        tabu[move] = iteration + 1 + job.tenure
        x = flipped(move)

        point = total(profits, x)
        if sum((point[j] - best[j]) * job.profit_factors[j] * direction[j] for j in range(o)) > 0:
            best = point
        phase.append((move, x))
        visited.append(x)
    return visited
