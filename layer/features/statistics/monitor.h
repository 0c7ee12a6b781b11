// The endpoint that `vma-layer top` and `vma-layer dump` ask. It is open while any device retains it.
#pragma once

void monitor_retain(void);
void monitor_release(void);
