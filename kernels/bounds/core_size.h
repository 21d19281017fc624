// The most items that a dive puts in a core, and so the most that a guided lane searches.
#pragma once

constexpr int CORE = 256;  // each 64 add a word to every point that a guided lane records
