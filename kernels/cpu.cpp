// The CPU entry points. setup.py builds this file once for each instruction set.
#include "team/cpu_entry.h"

#include "archive/sieve.h"
KERNEL(sieve, SieveArgs)

#include "bounds/dive.h"
ENTRY(dive, DiveArgs, i64)

#include "tabu/flips.h"
KERNEL(flips, FlipsArgs)

#include "tabu/tabu.h"
KERNEL(tabu, TabuArgs)

#ifndef WITHOUT_GUIDED
#include "archive/corners.h"
ENTRY(corners, CornersArgs, i64)

#include "finish/fill.h"
KERNEL(fill, FillArgs)

#include "finish/pack.h"
ENTRY(pack, PackArgs, i32)

#include "guided/guided.h"
KERNEL(guided, GuidedArgs)

#include "proof/proof.h"
KERNEL(proof, ProofArgs)

#include "tree/lagrangian.h"
ENTRY(lagrangian, LagrangianArgs, i64)

#include "tree/tree.h"
ENTRY(tree, TreeArgs, i64)

#include "violation/violation.h"
ENTRY(violation, ViolationArgs, i64)
#endif
