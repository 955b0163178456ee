/** After what a descriptor is rebuilt (D1, D0), and when: at its next use (T1), or eagerly. */
import { type Code, control, define, when } from './c.js';
import type { StubPlan } from './plan.js';
import { replayers } from './replay.js';
import { eachRecord } from './table.js';
import { closeAgain, walk } from './walk.js';

function rebuilder({ keepsClosed }: StubPlan): Code {
  const work = keepsClosed
    ? '(sg_work & SG_CLOSE_AGAIN ? sg_close_again(sg_desc) : sg_walk(sg_desc))'
    : 'sg_walk(sg_desc)';
  return define('static int32_t sg_rebuild(uintptr_t sg_work)', [
    `struct sg_record *sg_desc = (struct sg_record *)${keepsClosed ? '(sg_work & ~SG_CLOSE_AGAIN)' : 'sg_work'};`,
    '',
    `return ${work} ? 0 : -SG_EFAILED;`,
  ]);
}

function eagerRecovery(plan: StubPlan): Code {
  const { generation, server, shared, model } = plan;
  return [
    define(`static int32_t sg_rebuild_table(SG_UNUSED uint32_t sg_argument)`, [
      control(
        eachRecord(plan, 'sg_desc'),
        when('sg_is_live(sg_desc) && !sg_recover(sg_desc)', 'return -SG_EFAILED;'),
      ),
      'return 0;',
    ]),
    !shared && [`SG_HOOK(SG_HOOK_REBUILD, ${model.name}, sg_rebuild_table);`, ''],
    "/* Eager: a call may notice descriptors that it does not name, so every client's come back first. */",
    define('SG_COLD bool sg_recover_all(void)', [
      `uint32_t sg_generation = ${generation};`,
      '',
      when('sg_table.whole == sg_generation', 'return true;'),
      when(
        `sg_rebuild_table(0) != 0${shared ? '' : ` || !sg_recover_other_clients(${server})`}`,
        'return false;',
      ),
      'sg_table.whole = sg_generation;',
      'return true;',
    ]),
  ];
}

export function recovery(plan: StubPlan): Code {
  const { uses, generation } = plan;
  const how = `${generation}, sg_rebuild`;
  return [
    uses.has('R0') && replayers(plan),
    walk(plan),
    plan.keepsClosed && closeAgain(plan),
    rebuilder(plan),
    uses.has('T1') && '/* T1: a descriptor is rebuilt when a thread needs it, by that thread. */',
    uses.has('D1') && '/* D1: its ancestors come first. */',
    define(
      'SG_INLINE bool sg_recover(struct sg_record *sg_desc)',
      uses.has('D1')
        ? `return sg_recover_lineage(&sg_desc->node, ${how});`
        : `return sg_recover_entry(&sg_desc->entry, ${how});`,
    ),
    uses.has('D0') && [
      '/* D0: for a call that reaches its children, the server must know them all. */',
      define(
        'SG_INLINE bool sg_recover_below(struct sg_record *sg_desc)',
        `return sg_recover(sg_desc) && sg_recover_subtree(&sg_desc->node, ${how});`,
      ),
    ],
    plan.eager && eagerRecovery(plan),
  ];
}
