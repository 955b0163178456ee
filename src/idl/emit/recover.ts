/** Who rebuilds a descriptor (U0), after what (D1, D0), and when (T1). */
import { type Code, control, define, when } from './c.js';
import type { StubPlan } from './plan.js';
import { eachRecord } from './table.js';
import { closeAgain, walk } from './walk.js';

const RECORD = 'struct sg_record *sg_desc = (struct sg_record *)(sg_work & ~SG_CLOSE_AGAIN);';

function rebuilders({ uses, keepsClosed, server }: StubPlan): Code {
  const work = keepsClosed
    ? '(sg_work & SG_CLOSE_AGAIN ? sg_close_again(sg_desc) : sg_walk(sg_desc))'
    : 'sg_walk(sg_desc)';
  return [
    define('static int32_t sg_rebuild(uint32_t sg_work)', [RECORD, '', `return ${work} ? 0 : -SG_EFAILED;`]),
    uses.has('U0') && [
      '/* U0: servers check their callers, so the component that made a descriptor makes it again. */',
      define('static int32_t sg_rebuild_in_creator(uint32_t sg_work)', [
        RECORD,
        'struct sg_reply sg_reply;',
        '',
        when('sg_desc->entry.component == sg_self()', 'return sg_rebuild(sg_work);'),
        `sg_reply = sg_upcall(sg_desc->entry.component, ${server}, sg_work);`,
        'return sg_reply.faulted ? -SG_EFAILED : sg_reply.value;',
      ]),
    ],
  ];
}

export function recovery(plan: StubPlan): Code {
  const { uses, generation } = plan;
  const how = `${generation}, ${uses.has('U0') ? 'sg_rebuild_in_creator' : 'sg_rebuild'}`;
  const one = (record: string): string =>
    uses.has('D1')
      ? `sg_recover_lineage(&${record}->node, ${how})`
      : `sg_recover_entry(&${record}->entry, ${how})`;
  return [
    walk(plan),
    plan.keepsClosed && closeAgain(plan),
    rebuilders(plan),
    uses.has('T1') && '/* T1: a descriptor is rebuilt when a thread needs it, by that thread. */',
    uses.has('D1') && '/* D1: its ancestors come first. */',
    define('SG_INLINE bool sg_recover(struct sg_record *sg_desc)', [
      !uses.has('T1') &&
        control(eachRecord(plan, 'sg_each'), [
          when(`sg_is_live(sg_each) && !${one('sg_each')}`, 'return false;'),
        ]),
      `return ${one('sg_desc')};`,
    ]),
    uses.has('D0') && [
      '/* D0: for a call that reaches its children, the server must know them all. */',
      define(
        'SG_INLINE bool sg_recover_below(struct sg_record *sg_desc)',
        `return sg_recover(sg_desc) && sg_recover_subtree(&sg_desc->node, ${how});`,
      ),
    ],
  ];
}
