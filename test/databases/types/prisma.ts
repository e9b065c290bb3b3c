import { PrismaPg } from '@prisma/adapter-pg'
import { createSanctum } from 'sanctum-ts'
import { prismaUsers, sqlStore } from 'sanctum-ts/sql'
import { PrismaClient } from '../generated/postgres/client/index.js'

const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: process.env.DATABASE_URL }) })

export const sanctum = createSanctum({
  store: sqlStore(prisma),
  users: prismaUsers(prisma, 'user', { isActive: (user) => !user.isBlocked }),
})

const auth = await sanctum.verifyToken('')
auth?.user.id satisfies bigint | undefined
// @ts-expect-error
auth?.user.nickname
// @ts-expect-error
prismaUsers(prisma, 'nobody')

const extended = prisma.$extends({
  result: { user: { shout: { needs: { email: true }, compute: (user) => user.email } } },
})
const found = await prismaUsers(extended, 'user').find('1')
found?.shout satisfies string | undefined
// @ts-expect-error
found?.nickname
