// Empties whole blocks. The sparsest ones leave, for as long as the others can hold what is live, and their
// contents go largest first into the smallest holes that fit. Nothing moves inside a block that stays.
//
// A block that is leaving is closed, and stays so between passes and planners, so that no pass pays for that
// twice. An allocation that finds no other room opens it again.
#pragma once

#include "allocator/defragment/pool_plan.h"

// Adds moves to the pass, or none if it has nothing left to do.
status evacuation_plan(struct pool_plan *plan);
