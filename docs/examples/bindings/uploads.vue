<script setup lang="ts">
import { createUploader } from "s3-seam/client";
import { onScopeDispose, shallowRef } from "vue";

const props = defineProps<{ postId: string }>();
const uploader = createUploader({ endpoint: "/api/upload", maxFiles: 3 });
const snapshot = shallowRef(uploader.getSnapshot());
onScopeDispose(uploader.subscribe((next) => (snapshot.value = next)));

function choose(event: Event) {
  const picker = event.target as HTMLInputElement;
  uploader.add(picker.files, { input: { postId: props.postId } });
  picker.value = "";
}
</script>

<template>
  <input type="file" multiple aria-label="Attachments" @change="choose" />
  <p v-for="{ id, name, loaded, total, state, error, canRetry } in snapshot.files" :key="id">
    {{ name }} <progress :value="loaded" :max="total" /> <output>{{ error?.message ?? state }}</output>
    <button v-if="canRetry" type="button" @click="uploader.retry(id)">Retry</button>
  </p>
</template>
