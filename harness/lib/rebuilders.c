#include "stub.h"

sg_rebuilder *sg_rebuilders[SG_MAX_COMPONENTS];
