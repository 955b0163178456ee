/** Writes the protocol as C. */
import { assertions, declarations, snakeCase } from '../../support/c-layout.js';
import * as constants from './constants.js';
import { MEMORY_WATCH, SAVED, SHARED, STACK_MOVES, STUCK_BIT, TRACED_INSTRUCTION } from './protocol.js';

const STRUCTURES = [SHARED, TRACED_INSTRUCTION, STUCK_BIT, STACK_MOVES, MEMORY_WATCH];

/** The text of `protocol.h`. */
export function protocolHeader(): string {
  const macros = Object.entries({ ...constants, SAVED }).flatMap(([group, values]) =>
    Object.entries(values).map(
      ([name, value]) => `#define ${group}_${snakeCase(name).toUpperCase()} ${value}`,
    ),
  );
  const lines = [...macros, ...declarations(STRUCTURES), ...assertions(STRUCTURES)];
  return ['#pragma once', '#include <stdint.h>', ...lines, ''].join('\n');
}
