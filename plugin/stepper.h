/* What the plugin's core files need from each other. Modules need only module.h. */
#ifndef STEPPER_H
#define STEPPER_H

#include "module.h"

void install_stepper(uint64_t id);

#endif
