/** When a client is itself a service and is rebooted, it gives up the descriptors that it has forgotten. */
import { type Fn, isEndable } from '../model.js';
import { type Code, call, control, define, when } from './c.js';
import type { StubPlan } from './plan.js';
import { bucketOf, eachRecord } from './table.js';

/** The crash may have come in the middle of a change to the table. Only `generation` and `parent` are trusted. */
function repair(plan: StubPlan): Code {
  const { tree, keyed, indexed } = plan;
  const isFree = 'sg_desc->entry.generation == SG_FREE';
  if (indexed && !tree) return false;
  return [
    '/* This component may have crashed while it changed the table, so the links are made afresh. */',
    !indexed && 'sg_table.pool.free = NULL;',
    keyed && !indexed && 'memset(sg_table.buckets, 0, sizeof sg_table.buckets);',
    tree && control(eachRecord(plan, 'sg_desc'), 'sg_desc->node.child = NULL;'),
    control(eachRecord(plan, 'sg_desc'), [
      tree && [when(isFree, 'sg_desc->node.parent = NULL;'), 'sg_relink(&sg_desc->node);'],
      !indexed && when(isFree, 'sg_pool_give(&sg_table.pool, &sg_desc->entry);'),
      keyed &&
        !indexed &&
        control('else', `sg_bucket_add(&${bucketOf(plan, 'sg_desc->entry.id')}, &sg_desc->entry);`),
    ]),
  ];
}

function end(plan: StubPlan, fn: Fn): string {
  const name = plan.textNames ? 'sg_desc->name' : plan.keyed ? 'sg_desc->entry.id' : 'sg_handle_of(sg_desc)';
  const values = fn.parameters.map(({ role, type, name: own }) => {
    const field = plan.model.fields.find((each) => each.name === own && each.type.text === type.text);
    return role === 'descriptor' ? `(${type.text})${name}` : field ? `sg_desc->data.${own}` : '0';
  });
  return `(void)${call(fn.name, values)};`;
}

function releaseShared(plan: StubPlan): Code {
  const terminal = plan.terminals.find(isEndable);
  const isOwn = 'sg_is_live(sg_desc) && sg_desc->entry.creator.component == sg_self()';
  const closesChildren = plan.tree && plan.model.properties.closeChildren;
  return [
    'bool sg_forced = false;',
    '',
    repair(plan),
    '/* The server may have done a call that was never tracked, which a restart undoes. */',
    `sg_restart(${plan.server});`,
    control(eachRecord(plan, 'sg_desc'), [
      terminal && when(isOwn, end(plan, terminal)),
      when(isOwn, [
        terminal && '/* The server would not end it, so it goes at the next restart. */',
        plan.tree && !closesChildren && 'sg_orphan_children(&sg_desc->node);',
        plan.tree ? 'sg_close(sg_desc);' : 'sg_forget(sg_desc);',
        'sg_forced = true;',
      ]),
    ]),
    when('sg_forced', `sg_restart(${plan.server});`),
  ];
}

export function releaseHook(plan: StubPlan): Code {
  return [
    plan.shared
      ? '/* This component has been rebooted: it ends the descriptors that it made. */'
      : '/* This component has been rebooted, and its table is empty. A restart frees all that it held. */',
    define('static int32_t sg_release_all(SG_UNUSED uint32_t sg_argument)', [
      plan.shared ? releaseShared(plan) : `sg_restart(${plan.server});`,
      'return 0;',
    ]),
    `SG_HOOK(SG_HOOK_RELEASE, ${plan.model.name}, sg_release_all);`,
    '',
  ];
}
