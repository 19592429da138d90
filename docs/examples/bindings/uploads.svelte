<script lang="ts">
import { createUploader } from "s3-seam/client";

const { postId }: { postId: string } = $props();
const uploader = createUploader({ endpoint: "/api/upload", maxFiles: 3 });

function choose({ currentTarget: picker }: { currentTarget: HTMLInputElement }) {
  uploader.add(picker.files, { input: { postId } });
  picker.value = "";
}
</script>

<input type="file" multiple aria-label="Attachments" onchange={choose} />
{#each $uploader.files as { id, name, loaded, total, state, error, canRetry } (id)}
  <p>
    {name} <progress value={loaded} max={total}></progress> <output>{error?.message ?? state}</output>
    {#if canRetry}<button type="button" onclick={() => uploader.retry(id)}>Retry</button>{/if}
  </p>
{/each}
