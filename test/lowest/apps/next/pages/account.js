import { guard } from '../node-guard.js'

export async function getServerSideProps({ req }) {
  const auth = await guard.authenticate(req, { web: true })
  if (!auth) return { redirect: { destination: '/sign-in', permanent: false } }
  return { props: { name: auth.user.name } }
}

export default function Account({ name }) {
  return <p>{`Hello, ${name}`}</p>
}
