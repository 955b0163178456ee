/** Random valid interfaces, which can be written in either spelling and with any prefix on their names. */
import fc from 'fast-check';

const SCALARS = [
  'int',
  'long',
  'unsigned char',
  'short',
  'u32_t',
  'spdid_t',
  'bool',
  'uint64_t',
  'enum color',
  'struct pair',
  'count_t',
];
const ELEMENTS = ['char', 'int', 'struct pair', 'uint64_t'];
const RESULTS = ['int', 'long', 'void', 'unsigned', 'short', 'void *', 'enum color'];
const CONDITIONS = [
  'result >= 0',
  'result != LIMIT && !(result & 1 << 3)',
  '-result < 5 == 1',
  '~result % 3 || RED',
];

/** For functions that act on a descriptor. `%` is the function. */
const DOUBTS = [
  'sm_infallible(%);',
  'sm_anonymous(%);',
  'sm_on_error(%, 1);',
  'sm_refuses(%, SG_ENOMEM);',
  'sm_refuses(%, SG_EBUSY, sg_has_children || sg_has_waiters); sm_refuses(%, SG_EBUSY, sg_now > LIMIT);',
  'sm_refuses(%, SG_EPERM, sg_holder != sg_caller_thread && sg_creator == sg_caller);',
  'sm_waits_while(%, sg_state == RED); sm_waits_until(%, LIMIT);',
];

const argument = fc.record({
  shape: fc.constantFrom('scalar', 'scalar', 'scalar', 'string', 'in', 'out', 'both', 'one', 'one-out'),
  variety: fc.nat(SCALARS.length * ELEMENTS.length - 1),
  tracked: fc.boolean(),
});

const signature = fc.record({
  result: fc.constantFrom(...RESULTS),
  arguments: fc.array(argument, { maxLength: 7 }),
  blocks: fc.boolean(),
  condition: fc.option(fc.constantFrom(...CONDITIONS)),
  doubt: fc.option(fc.constantFrom(...DOUBTS)),
  from: fc.nat(),
});

const some = (minLength, maxLength) => fc.array(signature, { minLength, maxLength });

export const interfaces = fc.record({
  naming: fc.constantFrom('handle', 'key', 'text', 'thread'),
  parent: fc.constantFrom('Solo', 'Parent', 'XCParent'),
  closing: fc.constantFrom('keep', 'children', 'remove'),
  flags: fc.record({
    global: fc.boolean(),
    strict: fc.boolean(),
    index: fc.boolean(),
    resource: fc.boolean(),
    counter: fc.boolean(),
    sum: fc.boolean(),
    finder: fc.boolean(),
    lazy: fc.boolean(),
    mover: fc.boolean(),
    key: fc.boolean(),
  }),
  make: some(1, 3),
  move: some(0, 8),
  reset: some(0, 1),
  end: some(0, 2),
  use: some(0, 2),
  plain: some(0, 1),
  shortcuts: fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 10 }),
});

/** The functions of a group, and every sm_transition. Each mover follows some earlier state, so all are reachable. */
export function machineOf(spec, prefix = 'x') {
  const names = (group) => spec[group].map((_, at) => `${prefix}_${group}${at}`);
  const states = [...names('make'), ...names('move')];
  const sources = [...states, ...names('reset')];
  const targets = [...names('move'), ...names('reset'), ...names('end')];
  const transitions = [
    ...spec.move.map(({ from }, at) => [states[from % (spec.make.length + at)], names('move')[at]]),
    ...(targets.length > 0
      ? spec.shortcuts.map(([a, b]) => [sources[a % sources.length], targets[b % targets.length]])
      : []),
  ];
  return { names, transitions };
}

function writeArgument({ shape, variety, tracked }, at, wrap) {
  const name = `p${at}_${variety}_${shape.replace('-', '')}`;
  const element = ELEMENTS[variety % ELEMENTS.length];
  const kept = tracked ? ['desc_data(%)'] : [];
  const length = wrap('int', `${name}_n`, [`size_of(${name}, %)`]);
  return {
    scalar: [wrap(SCALARS[variety % SCALARS.length], name, kept)],
    string: [wrap('const char *', name, kept)],
    in: [wrap(`const ${element} *`, name, kept), length],
    out: [length, wrap(`${element} *`, name, ['ret(%)'])],
    both: [wrap('void *', name, []), length],
    one: [wrap('const struct pair *', name, kept)],
    'one-out': [wrap('long *', name, ['ret(%)', ...kept])],
  }[shape];
}

function writeProperties({ parent, closing, flags }, prefix, old) {
  const related = parent !== 'Solo';
  return [
    `service = ${prefix}`,
    old
      ? `desc_dep_create_${{ Solo: 'none', Parent: 'same', XCParent: 'diff' }[parent]} = true`
      : `desc_has_parent = ${parent}`,
    related && closing === 'children' && `${old ? 'desc_close_subtree' : 'desc_close_children'} = true`,
    related && closing === 'remove' && `${old ? 'desc_dep_close_removal' : 'desc_close_remove'} = true`,
    `${old ? 'desc_global' : 'desc_is_global'} = ${flags.global}`,
    flags.lazy && 'desc_recovery = Lazy',
    `desc_is_index = ${flags.index}`,
    `desc_strict = ${flags.strict}, resc_has_data = ${flags.resource}, desc_block = true`,
  ].filter(Boolean);
}

export function write(spec, { prefix = 'x', old = false } = {}) {
  const nest = (core, notes) => notes.reduce((inner, note) => note.replace('%', inner), core);
  const wrap = (type, name, notes) => (old ? `${type} ${nest(name, notes)}` : nest(`${type} ${name}`, notes));
  const { names, transitions } = machineOf(spec, prefix);
  const idType = spec.naming === 'text' ? 'const char *' : 'long';
  const id = spec.naming === 'thread' ? [] : [wrap(idType, 'id', ['desc(%)'])];
  const parent = spec.parent === 'Solo' ? [] : [wrap(idType, 'up', ['parent_desc(%)'])];
  const prototype = (result, name, list) => `${result} ${name}(${list.join(', ') || 'void'});`;
  const group = (kind, rule, first, returns?) =>
    spec[kind].flatMap(({ result, blocks, condition, doubt, arguments: list }, at) => {
      const name = names(kind)[at];
      return [
        prototype(returns ?? result, name, [
          ...first,
          ...list.flatMap((each, place) => writeArgument(each, place, wrap)),
          ...(returns && spec.flags.key && spec.flags.resource
            ? [wrap('uint32_t', 'key', ['desc_key(%)'])]
            : []),
        ]),
        rule && `${rule}(${name});`,
        blocks && `sm_block(${name});`,
        doubt &&
          (kind === 'make' || first.length === 0
            ? `sm_refuses(${name}, SG_ENOMEM);`
            : doubt.replaceAll('%', name)),
        condition && !result.startsWith('void') && `sm_ensures(${name}, ${condition});`,
      ];
    });
  const returned = spec.naming === 'handle';
  return [
    '#define LIMIT (3 * 4)',
    'enum color { RED, GREEN = 5 };',
    'struct pair { char tag; long long value; };',
    'typedef unsigned short count_t;',
    `service_global_info = { ${writeProperties(spec, prefix, old).join(', ')} };`,
    ...group(
      'make',
      'sm_creation',
      [...(returned ? [] : id), ...parent],
      returned ? 'desc_data_retval(long, id)' : undefined,
    ),
    ...group('move', '', id),
    ...group('reset', 'sm_reset', id),
    ...group('end', 'sm_terminal', id),
    ...group('use', '', id),
    ...group('plain', '', []),
    ...(spec.flags.counter
      ? [
          prototype('int', `${prefix}_up`, id),
          prototype(
            spec.flags.finder && spec.naming !== 'text' ? 'desc_result(long)' : 'int',
            `${prefix}_down`,
            id,
          ),
          `sm_counter(level, ${prefix}_up, ${prefix}_down);`,
        ]
      : []),
    ...(spec.flags.mover && id.length > 0 && parent.length > 0
      ? [
          prototype('int', `${prefix}_adopt`, [...id, ...parent]),
          `sm_refuses(${prefix}_adopt, SG_EPERM, up.sg_exists);`,
        ]
      : []),
    ...(spec.flags.sum
      ? [
          prototype('desc_data_add(long, total)', `${prefix}_add`, id),
          prototype('int', `${prefix}_set`, [...id, wrap('long', 'total', ['desc_data(%)'])]),
        ]
      : []),
    ...transitions.map(([from, to]) => `sm_transition(${from}, ${to});`),
  ]
    .filter(Boolean)
    .join('\n');
}

/** The longest walks there can be: each function follows the one before it. */
export function chain(count) {
  const steps = Array.from(
    { length: count - 1 },
    (_, at) => `int f${at + 1}(desc(long id), desc_data(int a${at}));\nsm_transition(f${at}, f${at + 1});`,
  );
  return ['sm_creation(f0);', 'desc_data_retval(long, id) f0(void);', ...steps].join('\n');
}
