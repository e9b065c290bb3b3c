import { route } from '@react-router/dev/routes'

export default [route('api/me', 'routes/me.ts'), route('account', 'routes/account.ts'), route('*', 'routes/rest.ts')]
