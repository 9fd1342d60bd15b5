import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { AlertsPage } from './alerts/alerts-page.js';
import { CalendarPage } from './calendars/calendar-form.js';
import { CalendarsPage } from './calendars/calendars-page.js';
import { session } from './data/api.js';
import { connection, followChanges } from './data/live.js';
import { readNamespace } from './data/namespace.js';
import { decoded, route } from './data/route.js';
import { awaitSession } from './data/session.js';
import { OverviewPage } from './overview/overview-page.js';
import { ConfirmDialog } from './parts/confirm-dialog.js';
import { ConnectionNotice } from './parts/connection-notice.js';
import { Empty } from './parts/empty.js';
import { Header } from './parts/header.js';
import { Page } from './parts/page.js';
import { SignIn } from './parts/sign-in.js';
import { Toast } from './parts/toast.js';
import { QueuesPage } from './queues/queues-page.js';
import { EditPage } from './schedules/edit-page.js';
import { ScheduleForm } from './schedules/schedule-form.js';
import { SchedulePage } from './schedules/schedule-page.js';
import { SchedulesPage } from './schedules/schedules-page.js';
import { TaskPage } from './tasks/task-page.js';
import { TasksPage } from './tasks/tasks-page.js';
import { RunPage } from './workflows/run-page.js';
import { WorkflowPage } from './workflows/workflow-page.js';
import { WorkflowsPage } from './workflows/workflows-page.js';

export function App(): VNode {
  const admitted = session.value?.authenticated;
  useEffect(awaitSession, []);
  useEffect(() => (admitted ? followChanges() : undefined), [admitted]);
  useEffect(() => (connection.value === 'live' ? readNamespace() : undefined), [connection.value]);
  if (admitted === false) return <SignIn />;
  return (
    <>
      <Header />
      <ConnectionNotice />
      <main key={route.value.path.join('/')}>{admitted && pageAt(route.value.path)}</main>
      <ConfirmDialog />
      <Toast />
    </>
  );
}

function pageAt([section, name, action]: string[]): VNode {
  if (section === undefined) return <OverviewPage />;
  if (section === 'alerts') return <AlertsPage />;
  if (section === 'queues') return <QueuesPage />;
  if (section === 'calendars') return name ? <CalendarPage name={name} /> : <CalendarsPage />;
  if (section === 'new-calendar') return <CalendarPage />;
  if (section === 'tasks') return name ? <TaskPage id={name} /> : <TasksPage />;
  if (section === 'workflows') return name ? <WorkflowPage name={name} /> : <WorkflowsPage />;
  if (section === 'workflow-runs') return name ? <RunPage id={name} /> : <WorkflowsPage />;
  if (section === 'new-schedule')
    return (
      <Page title="New schedule">
        <ScheduleForm />
      </Page>
    );
  if (section === 'schedules') {
    if (!name) return <SchedulesPage />;
    return action === 'edit' ? <EditPage name={decoded(name)} /> : <SchedulePage name={decoded(name)} />;
  }
  return (
    <Page title="No such page">
      <Empty title="Nothing is at this address">
        <a href="#/">Go to the overview</a>
      </Empty>
    </Page>
  );
}
