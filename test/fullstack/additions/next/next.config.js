export default {
  output: process.env.STANDALONE && 'standalone',
  basePath: process.env.BASE_PATH,
  experimental: {
    // Next.js refuses an action from another origin by itself. This one gets through, so that only the guard stops it.
    serverActions: { allowedOrigins: process.env.LET_THROUGH?.split(',') },
    // Writing the cache takes a good part of the build's time.
    turbopackFileSystemCacheForBuild: false,
  },
}
