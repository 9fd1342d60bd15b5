/** What ajc reads of a Job and its pods, and what it makes of that. */

interface Metadata {
  name: string;
  uid: string;
  creationTimestamp: string;
  deletionTimestamp?: string;
  annotations?: Record<string, string>;
}

interface Cause {
  reason?: string;
  message?: string;
}

interface Condition extends Cause {
  type: string;
  status: string;
}

export interface Job {
  metadata: Metadata;
  spec: { suspend?: boolean };
  status: { conditions?: Condition[]; failed?: number; succeeded?: number };
}

interface ContainerState {
  waiting?: Cause;
  running?: object;
  terminated?: Cause & { exitCode: number };
}

export interface ContainerStatus {
  name: string;
  state?: ContainerState;
  lastState?: ContainerState;
}

export interface Pod {
  metadata: Metadata;
  status: Cause & {
    phase?: string;
    conditions?: Condition[];
    initContainerStatuses?: ContainerStatus[];
    containerStatuses?: ContainerStatus[];
  };
}

/** Reasons to wait that are no sign of trouble, or that the Job's own limit on failures deals with. */
const ON_ITS_WAY = ['ContainerCreating', 'PodInitializing', 'CrashLoopBackOff'];

export function containersOf({ status }: Pod): ContainerStatus[] {
  return [...(status.initContainerStatuses ?? []), ...(status.containerStatuses ?? [])];
}

/** The condition that says that a Job has ended, if it has. */
export function endOf({ status }: Job): Condition | undefined {
  return status.conditions?.find((each) => ['Complete', 'Failed'].includes(each.type) && each.status === 'True');
}

/** Why the latest pod to fail did so. */
export function failureOf(pods: Pod[]): { text: string; exitCode?: number } | undefined {
  for (const pod of pods.toReversed()) {
    if (pod.status.reason) return { text: describe(pod.status) };
    // A sidecar is an init container that is killed once the others have ended, so those come first.
    for (const { name, state, lastState } of containersOf(pod).reverse()) {
      const { exitCode, reason = 'Error' } = state?.terminated ?? lastState?.terminated ?? {};
      const cause = reason === 'Error' ? '' : ` (${reason})`;
      if (exitCode) return { text: `container ${name} exited with code ${exitCode}${cause}`, exitCode };
    }
  }
  return undefined;
}

/** What keeps a Job from running, where Kubernetes would wait for ever. */
export function obstacleOf({ spec, status }: Job, pods: Pod[]): string | undefined {
  if (pods.length === 0 && !spec.suspend && !status.failed && !status.succeeded) {
    return 'it has no pod; "kubectl get events" shows whether a quota or a policy refuses one';
  }
  for (const pod of pods.filter((each) => each.status.phase !== 'Failed' && !each.metadata.deletionTimestamp)) {
    const unplaced = pod.status.conditions?.find((each) => each.type === 'PodScheduled' && each.status === 'False');
    if (unplaced) return describe(unplaced);
    for (const { name, state: { waiting } = {} } of containersOf(pod)) {
      if (waiting?.reason && !ON_ITS_WAY.includes(waiting.reason)) return `container ${name}: ${describe(waiting)}`;
    }
  }
  return undefined;
}

export function describe({ reason, message }: Cause): string {
  return [reason, message].filter(Boolean).join(': ');
}
