/** The table of records: finding one, and ending one. */
import { block, type Code, control, define, when } from './c.js';
import type { StubPlan } from './plan.js';
import type { Wire } from './wire.js';

export function bucketOf({ capacity }: StubPlan, id: string): string {
  return `sg_table.buckets[SG_BUCKET(${id}, ${capacity})]`;
}

/** Notes which record has the server's id, so that sg_find_id() need not search. */
export function rememberId(plan: StubPlan): Code {
  return plan.translatesBack && `${bucketOf(plan, 'sg_desc->entry.id')} = &sg_desc->entry;`;
}

/** desc_key: the key that a call carries for the record `sg_desc`, if it carries one. */
export function keyOf({ shared }: StubPlan, { keyed }: Wire): string | undefined {
  return keyed ? `sg_key_for(${shared ? '0' : 'sg_self()'}, (uint32_t)sg_handle_of(sg_desc) - 1)` : undefined;
}

/** The head of a loop over every record that may be in use. */
export function eachRecord({ indexed, capacity }: StubPlan, record: string): string {
  const count = indexed ? capacity : 'sg_table.pool.used';
  return `for (struct sg_record *${record} = sg_table.records; ${record} < sg_table.records + ${count}; ${record}++)`;
}

export function giveBack({ indexed }: StubPlan): Code {
  return !indexed && 'sg_pool_give(&sg_table.pool, &sg_desc->entry);';
}

function storage({ model, uses, keyed, indexed, translatesBack, capacity, eager, upcalls }: StubPlan): Code {
  const members = [
    `struct sg_record records[${capacity}];`,
    !indexed && [
      (keyed || translatesBack) && `struct sg_entry *buckets[SG_BUCKETS(${capacity})]; /* by id */`,
      'struct sg_pool pool;',
    ],
    eager && 'uint32_t whole; /* the generation of the server that has every descriptor */',
    upcalls && 'struct sg_errand errand;',
  ];
  return [
    [`#ifndef ${capacity}`, `#define ${capacity} ${model.properties.capacity}`, '#endif', ''],
    uses.has('G0') && "/* G0: one table for all clients, in the storage component's memory. */",
    block(`static ${uses.has('G0') ? `SG_LEDGER(${model.name}) ` : ''}struct`, members, ' sg_table;'),
    uses.has('G0') && `#define sg_table SG_LEDGER_OF(${model.name}, sg_table)`,
    '',
  ];
}

function lookupByName(plan: StubPlan): Code {
  return [
    define('static struct sg_record *sg_lookup(const char *sg_name)', [
      `struct sg_entry *sg_entry = ${bucketOf(plan, 'sg_hash_name(sg_name)')};`,
      '',
      control(
        'while (sg_entry && !sg_same_name(((struct sg_record *)sg_entry)->name, sg_name))',
        'sg_entry = sg_entry->next;',
      ),
      'return (struct sg_record *)sg_entry;',
    ]),
    plan.tree &&
      define('SG_INLINE const char *sg_parent_name(const struct sg_record *sg_desc)', [
        when('sg_desc->node.parent', 'return ((const struct sg_record *)sg_desc->node.parent)->name;'),
        'return sg_desc->node.outside_id ? sg_desc->outside_name : "";',
      ]),
  ];
}

function lookup(plan: StubPlan): Code {
  const head = 'SG_INLINE struct sg_record *sg_lookup(sg_value sg_id)';
  if (plan.indexed) {
    return [
      '/* desc_is_index: each name has a record of its own. */',
      define(
        'SG_INLINE struct sg_record *sg_home(sg_value sg_id)',
        `return (sg_word)sg_id < ${plan.capacity} ? &sg_table.records[sg_id] : NULL;`,
      ),
      define(head, [
        'struct sg_record *sg_desc = sg_home(sg_id);',
        '',
        'return sg_desc && sg_desc->entry.generation != SG_FREE ? sg_desc : NULL;',
      ]),
    ];
  }
  if (plan.keyed) return define(head, `return sg_bucket_find(${bucketOf(plan, 'sg_id')}, sg_id);`);
  return [
    "/* Clients hold a record's number, from 1, which outlives any id that the server gives. */",
    define(head, [
      'sg_word sg_slot = (sg_word)sg_id - 1;',
      '',
      `return sg_slot < ${plan.capacity} ? &sg_table.records[sg_slot] : NULL;`,
    ]),
    define(
      'SG_INLINE int32_t sg_handle_of(const struct sg_record *sg_desc)',
      'return (int32_t)(sg_desc - sg_table.records) + 1;',
    ),
  ];
}

function findId(plan: StubPlan): Code {
  const matches = (record: string): string =>
    `${record}->entry.id == sg_id && ${record}->entry.generation == ${plan.generation}`;
  const search = (name: string): Code =>
    define(`SG_COLD struct sg_record *${name}(sg_value sg_id)`, [
      control(eachRecord(plan, 'sg_desc'), [when(matches('sg_desc'), [rememberId(plan), 'return sg_desc;'])]),
      'return NULL;',
    ]);
  const purpose = "/* The record that the server's id stands for in this generation. */";
  if (!plan.translatesBack) return [purpose, search('sg_find_id')];
  return [
    search('sg_search'),
    purpose,
    define('SG_INLINE struct sg_record *sg_find_id(sg_value sg_id)', [
      `struct sg_record *sg_desc = (struct sg_record *)${bucketOf(plan, 'sg_id')};`,
      '',
      `return sg_likely(sg_desc && ${matches('sg_desc')}) ? sg_desc : sg_search(sg_id);`,
    ]),
  ];
}

function forget(plan: StubPlan): Code {
  return define('SG_INLINE void sg_forget(struct sg_record *sg_desc)', [
    'sg_desc->entry.generation = SG_FREE;',
    plan.uses.has('D0') && 'sg_desc->node.subtree = SG_FREE;',
    plan.needsSerial && 'sg_desc->entry.serial++;',
    plan.tree && 'sg_detach(&sg_desc->node);',
    plan.keyed &&
      !plan.indexed &&
      `sg_bucket_remove(&${bucketOf(plan, 'sg_desc->entry.id')}, &sg_desc->entry);`,
    giveBack(plan),
  ]);
}

const FORGET_AND_CLIMB: Code = [
  'struct sg_node *sg_above = sg_node->parent;',
  '',
  'sg_forget((struct sg_record *)sg_node);',
  'sg_node = sg_above;',
];

function closeInTree(plan: StubPlan): Code {
  const head = 'SG_INLINE void sg_close(struct sg_record *sg_desc)';
  if (plan.model.properties.closeChildren) {
    return [
      '/* D0: the server has ended the whole subtree. Its records go leaves first. */',
      define(head, [
        control('for (struct sg_node *sg_node = &sg_desc->node; sg_desc->node.child;)', [
          control('while (sg_node->child)', 'sg_node = sg_node->child;'),
          FORGET_AND_CLIMB,
        ]),
        'sg_forget(sg_desc);',
      ]),
    ];
  }
  if (!plan.keepsClosed) {
    return [
      '/* D0: its children live on with no parent. */',
      define(head, [
        when('sg_desc->node.child', 'sg_orphan_children(&sg_desc->node);'),
        'sg_forget(sg_desc);',
      ]),
    ];
  }
  return [
    '/* D1: children are rebuilt from their parent, so its record stays until the last of them goes. */',
    define('SG_INLINE void sg_drop_closed(struct sg_node *sg_node)', [
      control(
        'while (sg_node && sg_node->entry.generation == SG_CLOSED && !sg_node->child)',
        FORGET_AND_CLIMB,
      ),
    ]),
    define('SG_INLINE void sg_leave_parent(struct sg_record *sg_desc)', [
      'struct sg_node *sg_former = sg_desc->node.parent;',
      '',
      'sg_detach(&sg_desc->node);',
      'sg_drop_closed(sg_former);',
    ]),
    define(head, [
      'sg_desc->entry.generation = sg_desc->node.subtree = SG_CLOSED;',
      `sg_desc->node.closed_in = ${plan.generation};`,
      plan.needsSerial && 'sg_desc->entry.serial++;',
      'sg_drop_closed(&sg_desc->node);',
    ]),
  ];
}

export function table(plan: StubPlan): Code {
  return [
    storage(plan),
    plan.textNames ? lookupByName(plan) : lookup(plan),
    define(
      'SG_INLINE bool sg_is_live(const struct sg_record *sg_desc)',
      'return sg_desc && sg_desc->entry.generation != SG_FREE && sg_desc->entry.generation != SG_CLOSED;',
    ),
    (plan.translatesBack || (!plan.keyed && plan.watched.length > 0)) && findId(plan),
    (plan.terminals.length > 0 || plan.shared) && [forget(plan), plan.tree && closeInTree(plan)],
  ];
}
